/* Kernels for a computer's vector instructions, chosen at run time. They give the same bits as the plain
 * ones. */
#ifndef EDGESEG_VECTOR_KERNELS_H
#define EDGESEG_VECTOR_KERNELS_H

#include "edgeseg_layers.h"

/* GCC does not align the stack for wide vectors on Windows. */
#if defined(__x86_64__) && defined(__GNUC__) && (defined(__clang__) || !defined(_WIN32))
#define EDGESEG_X86_KERNELS 1
#else
#define EDGESEG_X86_KERNELS 0
#endif

/* A 32-bit Raspberry Pi OS compiles for processors without NEON, but GCC can make an exception for one file.
 */
#if defined(__GNUC__) && !defined(__ARM_BIG_ENDIAN) && \
    (defined(__ARM_NEON) || (defined(__ARM_PCS_VFP) && defined(__linux__) && !defined(__clang__)))
#define EDGESEG_NEON_KERNELS 1
#else
#define EDGESEG_NEON_KERNELS 0
#endif

#define EDGESEG_VECTOR_ALIGNMENT 64 /* of the packed model and the scratch */
#define EDGESEG_ARENA_SLACK 64      /* bytes after the arena that may be read */

typedef struct {
    const char *name;
    /* Returns the bytes of the layer in the form that `run` takes, or 0 if it cannot run it.
     * Unless `packed` is null, they are written there. */
    size_t (*pack)(const edgeseg_layer *layer, void *packed);
    void (*run)(const edgeseg_layer *layer, const void *packed, int8_t *arena, void *scratch, int first);
} edgeseg_kernels;

extern const edgeseg_kernels edgeseg_avx2_kernels, edgeseg_avx512_kernels, edgeseg_neon_kernels;

/* Those that this processor runs, the fastest first. After the last, it returns null. */
const edgeseg_kernels *edgeseg_usable_kernels(int rank);

typedef struct edgeseg_packed_model edgeseg_packed_model;

/* Returns the packed model's bytes and, unless `packed` is null, writes it. */
size_t edgeseg_pack_model(const edgeseg_model *model, const edgeseg_kernels *kernels,
                          edgeseg_packed_model *packed);
size_t edgeseg_scratch_bytes(const edgeseg_model *model);
/* Returns false if the layer is left to the plain kernels. */
bool edgeseg_run_packed(const edgeseg_network *network, int layer, int first);

/* The columns that a convolution reads, padding included. */
static inline int edgeseg_padded_columns(const edgeseg_layer *layer)
{
    const edgeseg_convolution *convolution = layer->convolution;
    return (layer->output.columns - 1) * convolution->stride +
           (convolution->taps - 1) * convolution->dilation + 1;
}

#endif

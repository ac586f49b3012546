/* Chooses vector kernels, and packs a model for them. */
#include "edgeseg_vector_kernels.h"

#if EDGESEG_NEON_KERNELS && !defined(__ARM_NEON)
#include <sys/auxv.h>
#define HAS_NEON ((getauxval(AT_HWCAP) & HWCAP_ARM_NEON) != 0)
#else
#define HAS_NEON true
#endif

struct edgeseg_packed_model {
    const edgeseg_kernels *kernels;
    size_t offsets[]; /* of each layer, from the start of this; 0 for one that is left to the plain kernels */
};

const edgeseg_kernels *edgeseg_usable_kernels(int rank)
{
#if EDGESEG_X86_KERNELS
    const bool has_avx512 = __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
    if (has_avx512 && __builtin_cpu_supports("avx512vnni") && rank-- == 0) {
        return &edgeseg_avx512_kernels;
    }
    if (__builtin_cpu_supports("avx2") && rank-- == 0) {
        return &edgeseg_avx2_kernels;
    }
#elif EDGESEG_NEON_KERNELS
    if (HAS_NEON && rank-- == 0) {
        return &edgeseg_neon_kernels;
    }
#endif
    (void)rank;
    return NULL;
}

static size_t aligned(size_t bytes)
{
    return (bytes + EDGESEG_VECTOR_ALIGNMENT - 1) / EDGESEG_VECTOR_ALIGNMENT * EDGESEG_VECTOR_ALIGNMENT;
}

size_t edgeseg_pack_model(const edgeseg_model *model, const edgeseg_kernels *kernels,
                          edgeseg_packed_model *packed)
{
    size_t total = aligned(sizeof *packed + (size_t)model->layer_count * sizeof(size_t));
    for (int index = 0; index < model->layer_count; index++) {
        const size_t bytes = kernels->pack(&model->layers[index], packed ? (char *)packed + total : NULL);
        if (packed) {
            packed->kernels = kernels;
            packed->offsets[index] = bytes ? total : 0;
        }
        total += aligned(bytes);
    }
    return total;
}

/* It holds a convolution's padded input, at up to two bytes a value, or both terms of a sum. */
size_t edgeseg_scratch_bytes(const edgeseg_model *model)
{
    size_t most = 0;
    for (const edgeseg_layer *layer = model->layers; layer < model->layers + model->layer_count; layer++) {
        const size_t values = layer->convolution
                                  ? (size_t)edgeseg_padded_columns(layer) * layer->convolution->input.channels
                                  : (size_t)layer->output.columns * layer->output.channels;
        most = values > most ? values : most;
    }
    return 2 * aligned(most + EDGESEG_ARENA_SLACK);
}

bool edgeseg_run_packed(const edgeseg_network *network, int layer, int first)
{
    const edgeseg_packed_model *packed = network->packed;
    if (!packed || !packed->offsets[layer]) {
        return false;
    }
    const void *own = (const char *)packed + packed->offsets[layer];
    packed->kernels->run(&network->model->layers[layer], own, network->arena, network->scratch, first);
    return true;
}

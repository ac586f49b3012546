/* How the generated model describes its layers, and the kernels that run them. */
#ifndef EDGESEG_LAYERS_H
#define EDGESEG_LAYERS_H

#include "edgeseg_network.h"

/* Define it as 0 to have the plain kernels on a Cortex-M4, M7 or M33 too. */
#ifndef EDGESEG_DSP
#if defined(__ARM_FEATURE_SIMD32) && defined(__thumb2__) && defined(__GNUC__) && !defined(__ARM_BIG_ENDIAN)
#define EDGESEG_DSP 1
#else
#define EDGESEG_DSP 0
#endif
#endif

/* Weights are loaded four at a time, which takes longer from an odd address. */
#ifdef __GNUC__
#define EDGESEG_WORD_ALIGNED __attribute__((aligned(4)))
#else
#define EDGESEG_WORD_ALIGNED
#endif

#define EDGESEG_ADD_SHIFT 20 /* TFLite's headroom for rescaling the terms of a sum */

/* Multiplies by multiplier * 2^(shift - 31). */
typedef struct {
    int32_t multiplier, shift;
} edgeseg_factor;

/* Columns of `channels` values, at `offset` in the arena. */
typedef struct {
    uint32_t offset;
    uint16_t columns, channels;
    int8_t zero_point;
} edgeseg_tensor;

typedef struct {
    int32_t bias; /* with the input's zero point folded in */
    edgeseg_factor factor;
} edgeseg_filter;

typedef struct {
    edgeseg_tensor input;
    const int8_t *weights; /* a row of `patch` for each output channel */
    const edgeseg_filter *filters;
    uint16_t patch; /* taps x input channels, rounded up to a multiple of four */
    uint16_t taps, stride, dilation, padding;
} edgeseg_convolution;

typedef struct {
    edgeseg_tensor input;
    uint8_t doubled; /* 1 if each column is used twice, which is nearest-neighbour upsampling */
} edgeseg_term;

/* The sum is formed in steps of 2^-19 of the coarse term's scale, so that term needs only a shift. */
typedef struct {
    edgeseg_term coarse, fine;
    edgeseg_factor fine_factor, output_factor;
} edgeseg_addition;

typedef struct {
    const edgeseg_convolution *convolution; /* one of these two is null */
    const edgeseg_addition *addition;
    edgeseg_tensor output;
    uint16_t live_from; /* the first column that EDGESEG_LIVE_END needs */
    uint8_t fits_dsp;   /* its filters come in pairs, its factors are below a half, and its sums fit 31 bits */
} edgeseg_layer;

extern const edgeseg_layer edgeseg_layers[EDGESEG_LAYER_COUNT];

/* Each kernel computes the layer's columns from `first` on. */
void edgeseg_convolve_plain(const edgeseg_layer *layer, edgeseg_arena *arena, int first);
void edgeseg_convolve_dsp(const edgeseg_layer *layer, edgeseg_arena *arena, int first);
void edgeseg_add_plain(const edgeseg_layer *layer, edgeseg_arena *arena, int first);
void edgeseg_add_dsp(const edgeseg_layer *layer, edgeseg_arena *arena, int first);

/* The inputs under the taps for one output column, side by side. */
const int8_t *edgeseg_patch(const edgeseg_convolution *convolution, edgeseg_arena *arena, int column);

static inline int8_t *edgeseg_column(edgeseg_arena *arena, const edgeseg_tensor *tensor, int column)
{
    return (int8_t *)arena->tensors + tensor->offset + column * tensor->channels;
}

#endif

/* How the generated model describes its layers, and the integer arithmetic that the kernels share. */
#ifndef EDGESEG_LAYERS_H
#define EDGESEG_LAYERS_H

#include "edgeseg_network.h"

/* 1 for the SMLAD kernel. Off Arm its instructions are emulated, which is only of use in tests. */
#ifndef EDGESEG_DSP
#if defined(__ARM_FEATURE_SIMD32) && defined(__GNUC__) && !defined(__ARM_BIG_ENDIAN)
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
    const int8_t *weights; /* a row of `patch` for each output channel, and one of zeros to make them even */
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
    int8_t lowest, highest;
    uint16_t live_from; /* the first column that EDGESEG_LIVE_END needs */
} edgeseg_layer;

extern const edgeseg_layer edgeseg_layers[EDGESEG_LAYER_COUNT];

/* Each kernel computes the layer's columns from `first` on. */
void edgeseg_convolve_plain(const edgeseg_layer *layer, edgeseg_arena *arena, int first);
void edgeseg_convolve_dsp(const edgeseg_layer *layer, edgeseg_arena *arena, int first);
void edgeseg_add(const edgeseg_layer *layer, edgeseg_arena *arena, int first);

/* The inputs under the taps for one output column, side by side. */
const int8_t *edgeseg_patch(const edgeseg_convolution *convolution, edgeseg_arena *arena, int column);

static inline int8_t *edgeseg_column(edgeseg_arena *arena, const edgeseg_tensor *tensor, int column)
{
    return (int8_t *)arena->tensors + tensor->offset + column * tensor->channels;
}

/* Rounds twice, as TFLite does: the product half upward, then the shift half away from zero. */
static inline int32_t edgeseg_rescale(int32_t value, edgeseg_factor factor)
{
    if (factor.shift >= 0) {
        value = (int32_t)((uint32_t)value << factor.shift);
        return (int32_t)(((int64_t)value * factor.multiplier + 0x40000000) >> 31);
    }
    value = (int32_t)(((int64_t)value * factor.multiplier + 0x40000000) >> 31);
    return (((value + (value >> 31)) >> ~factor.shift) + 1) >> 1;
}

static inline int8_t edgeseg_clamp(int32_t value, int32_t lowest, int32_t highest)
{
    return (int8_t)(value < lowest ? lowest : value > highest ? highest : value);
}

#endif

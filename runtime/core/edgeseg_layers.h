/* A model as data, and the kernels that run its layers. */
#ifndef EDGESEG_LAYERS_H
#define EDGESEG_LAYERS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "edgeseg_sizes.h"
#include "edgeseg_target.h"

/* A chip gets the fastest kernels that its compiler's flags allow. Define one as 0 to have the next. */
#ifndef EDGESEG_DSP
#if !EDGESEG_HOST && defined(__ARM_FEATURE_SIMD32) && defined(__thumb2__) && defined(__GNUC__) && \
    !defined(__ARM_BIG_ENDIAN)
#define EDGESEG_DSP 1
#else
#define EDGESEG_DSP 0
#endif
#endif

#ifndef EDGESEG_HELIUM
#if EDGESEG_DSP && defined(__ARM_FEATURE_MVE)
#define EDGESEG_HELIUM 1
#else
#define EDGESEG_HELIUM 0
#endif
#endif

#ifndef EDGESEG_PORTABLE
#define EDGESEG_PORTABLE (!EDGESEG_HOST && !EDGESEG_DSP)
#endif

/* Weights are loaded four at a time, which takes longer from an odd address. */
#ifdef __GNUC__
#define EDGESEG_WORD_ALIGNED __attribute__((aligned(4)))
#else
#define EDGESEG_WORD_ALIGNED
#endif

#define EDGESEG_ADD_SHIFT 20 /* TFLite's headroom for rescaling the terms of a sum */

typedef enum {
    EDGESEG_COMPAND,
    EDGESEG_MAXABS,
    EDGESEG_MINMAX,
    EDGESEG_ZSCORE,
    EDGESEG_RAW
} edgeseg_normalisation;

/* Of the decoder's three logistic decisions, in the order of their evidence. */
typedef struct {
    float judge[EDGESEG_JUDGE_WEIGHTS], p_wave[EDGESEG_P_WAVE_WEIGHTS], quality[EDGESEG_QUALITY_WEIGHTS];
} edgeseg_weights;

/* What a model takes and gives. In int8, a real value is (level - zero point) * scale. */
typedef struct {
    edgeseg_normalisation normalisation;
    int features, classes;
    float sharpness;
    float input_scale, output_scale;
    int input_zero_point, output_zero_point;
    edgeseg_weights weights;
#if EDGESEG_HOST
    bool is_incremental;
#endif
} edgeseg_signature;

/* Multiplies by multiplier * 2^(shift - 31). */
typedef struct {
    int32_t multiplier, shift;
} edgeseg_factor;

/* Columns of `channels` values, at `offset` in the arena; or in the state, as an incremental model's ring. */
typedef struct {
    uint32_t offset;
    uint16_t columns, channels;
    int8_t zero_point;
} edgeseg_tensor;

typedef struct {
    int32_t bias; /* with the input's zero point folded in */
    int32_t multiplier;
} edgeseg_filter;

typedef struct {
    edgeseg_tensor input;
    const int8_t *weights; /* a row of `patch` for each output channel */
    const edgeseg_filter *filters;
    const int8_t *shifts; /* of their factors; apart, so that a filter takes 9 bytes and not 12 */
    uint32_t scratch;     /* in the arena: `patch` bytes, and then as many words */
    uint16_t patch;       /* taps x input channels, rounded up to a multiple of four */
    uint16_t taps, stride, dilation, padding;
} edgeseg_convolution;

typedef struct {
    edgeseg_tensor input;
    uint8_t doubled; /* 1 if each column is used twice, which is nearest-neighbour upsampling */
    uint8_t age;     /* in an incremental model, the columns by which it is delayed */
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
    uint16_t live_from; /* the first column on which the last EDGESEG_SPAN logits depend */
    uint8_t fits_fast;  /* filters come in pairs, no weight is -128, factors are below a half and sums below
                           2^30 */
    uint8_t period;     /* in an incremental model, the steps from one of its columns to the next */
} edgeseg_layer;

typedef struct {
    edgeseg_signature signature;
    const edgeseg_layer *layers;
    int layer_count;
    uint32_t input_offset;
#if EDGESEG_INCREMENTAL
    edgeseg_tensor input, logits, early;
    float early_scale;
#endif
} edgeseg_model;

/* A model, and memory to run it in. */
typedef struct {
    const edgeseg_model *model;
    int8_t *arena; /* for an incremental model, the first channel's state */
#if EDGESEG_HOST
    const struct edgeseg_packed_model *packed; /* for vector kernels; null for the plain ones */
#endif
#if EDGESEG_INCREMENTAL
    void *scratch;
    size_t state_stride; /* bytes from one channel's state to the next's */
#endif
} edgeseg_network;

/* From the input in the arena to the logits, which lie there too. */
const int8_t *edgeseg_run_layers(const edgeseg_network *network, bool only_live_end);

/* Of each of EDGESEG_STEP samples. They lie in the state. */
typedef struct {
    const int8_t *logits, *early;
} edgeseg_step_outputs;

/* An incremental model's next step, from EDGESEG_STEP x 2 inputs. */
edgeseg_step_outputs edgeseg_step_layers(const edgeseg_model *model, int8_t *state, void *scratch,
                                         const int8_t *inputs);

static inline edgeseg_factor edgeseg_factor_of(const edgeseg_convolution *convolution, int filter)
{
    return (edgeseg_factor){convolution->filters[filter].multiplier, convolution->shifts[filter]};
}

static inline int8_t *edgeseg_column(int8_t *arena, const edgeseg_tensor *tensor, int column)
{
    return arena + tensor->offset + column * tensor->channels;
}

#endif

/* The plain kernels, which run anywhere. */
#include <string.h>

#include "edgeseg_layers.h"

/* Rounds twice, as TFLite does: the product half upward, then the shift half away from zero. */
static inline int32_t rescale(int32_t value, edgeseg_factor factor)
{
    if (factor.shift >= 0) {
        value = (int32_t)((uint32_t)value << factor.shift);
        return (int32_t)(((int64_t)value * factor.multiplier + 0x40000000) >> 31);
    }
    value = (int32_t)(((int64_t)value * factor.multiplier + 0x40000000) >> 31);
    return (((value + (value >> 31)) >> ~factor.shift) + 1) >> 1;
}

/* This is the ReLU too, since the output's range then starts at zero. */
static inline int8_t saturate(int32_t value)
{
    return (int8_t)(value < INT8_MIN ? INT8_MIN : value > INT8_MAX ? INT8_MAX : value);
}

const int8_t *edgeseg_patch(const edgeseg_convolution *convolution, int8_t *arena, int column)
{
    const edgeseg_tensor *input = &convolution->input;
    int source = column * convolution->stride - convolution->padding;
    /* Up to three bytes after the taps are read too. Their weights are zero, and the arena has room. */
    if (convolution->dilation == 1 && source >= 0 && source + convolution->taps <= input->columns) {
        return edgeseg_column(arena, input, source);
    }
    for (int tap = 0; tap < convolution->taps; tap++, source += convolution->dilation) {
        int8_t *target = arena + convolution->scratch + tap * input->channels;
        if (source >= 0 && source < input->columns) {
            memcpy(target, edgeseg_column(arena, input, source), input->channels);
        } else {
            memset(target, input->zero_point, input->channels);
        }
    }
    return arena + convolution->scratch;
}

void edgeseg_convolve_plain(const edgeseg_layer *layer, int8_t *arena, int first)
{
    const edgeseg_convolution *convolution = layer->convolution;
    const int length = convolution->patch;
    int8_t *output = edgeseg_column(arena, &layer->output, first);
    for (int column = first; column < layer->output.columns; column++) {
        const int8_t *patch = edgeseg_patch(convolution, arena, column);
        const int8_t *weights = convolution->weights;
        for (int channel = 0; channel < layer->output.channels; channel++, weights += length) {
            int32_t sum = convolution->filters[channel].bias;
            for (int at = 0; at < length; at++) {
                sum += weights[at] * patch[at];
            }
            *output++ =
                saturate(rescale(sum, edgeseg_factor_of(convolution, channel)) + layer->output.zero_point);
        }
    }
}

void edgeseg_add_plain(const edgeseg_layer *layer, int8_t *arena, int first)
{
    /* Copies, or each store of a byte would make the compiler load these again. */
    const edgeseg_addition add = *layer->addition;
    const edgeseg_layer own = *layer;
    int8_t *output = edgeseg_column(arena, &own.output, first);
    for (int column = first; column < own.output.columns; column++) {
        const int8_t *coarse = edgeseg_column(arena, &add.coarse.input, column >> add.coarse.doubled);
        const int8_t *fine = edgeseg_column(arena, &add.fine.input, column >> add.fine.doubled);
        for (const int8_t *end = output + own.output.channels; output < end; output++) {
            int32_t sum = (*coarse++ - add.coarse.input.zero_point) * ((int32_t)1 << (EDGESEG_ADD_SHIFT - 1));
            int32_t term = (*fine++ - add.fine.input.zero_point) * ((int32_t)1 << EDGESEG_ADD_SHIFT);
            sum += rescale(term, add.fine_factor);
            *output = saturate(rescale(sum, add.output_factor) + own.output.zero_point);
        }
    }
}

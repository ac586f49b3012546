/* The plain kernels, which run anywhere. */
#include "edgeseg_kernels.h"
#include "edgeseg_maths.h"

EDGESEG_NARROWLY_VECTORISED void edgeseg_convolve_column_plain(const edgeseg_layer *layer,
                                                               const int8_t *patch, int8_t *output)
{
    const edgeseg_convolution *convolution = layer->convolution;
    const int length = convolution->patch;
    const int8_t *weights = convolution->weights;
    for (int channel = 0; channel < layer->output.channels; channel++, weights += length) {
        int32_t sum = convolution->filters[channel].bias;
        for (int at = 0; at < length; at++) {
            sum += weights[at] * patch[at];
        }
        output[channel] = edgeseg_saturate(edgeseg_rescale(sum, edgeseg_factor_of(convolution, channel)) +
                                           layer->output.zero_point);
    }
}

EDGESEG_NARROWLY_VECTORISED void edgeseg_add_plain(const edgeseg_layer *layer, const int8_t *coarse,
                                                   const int8_t *fine, int8_t *output, int count)
{
    /* Copies, or each store of a byte would make the compiler load these again. */
    const edgeseg_addition add = *layer->addition;
    const int zero_point = layer->output.zero_point;
    for (int at = 0; at < count; at++) {
        int32_t sum = (coarse[at] - add.coarse.input.zero_point) * ((int32_t)1 << (EDGESEG_ADD_SHIFT - 1));
        const int32_t term = (fine[at] - add.fine.input.zero_point) * ((int32_t)1 << EDGESEG_ADD_SHIFT);
        sum += edgeseg_rescale(term, add.fine_factor);
        output[at] = edgeseg_saturate(edgeseg_rescale(sum, add.output_factor) + zero_point);
    }
}

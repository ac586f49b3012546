/* The kernel for Arm's Helium vectors, as in a Cortex-M55 or M85: 16 multiply-adds in an instruction. */
#include "edgeseg_kernels.h"

#if EDGESEG_HELIUM

#include <arm_mve.h>

#include "edgeseg_dsp_scaling.h"

#define VECTOR 16

void edgeseg_convolve_column_fast(const edgeseg_layer *layer, const int8_t *patch, int8_t *output)
{
    const edgeseg_convolution *convolution = layer->convolution;
    const int length = convolution->patch, offset = offset_of(layer);
    const int whole = (length - 1) / VECTOR * VECTOR;
    const edgeseg_filter *filter = convolution->filters, *end = filter + layer->output.channels;
    const int8_t *upper = convolution->weights, *shifts = convolution->shifts;
    /* The last vector may be part of one. What lies past it is not read. */
    const mve_pred16_t rest = vctp8q((uint32_t)(length - whole));
    const int8x16_t last_inputs = vldrbq_z_s8(patch + whole, rest);
    for (; filter != end; filter += 2, upper += 2 * length) {
        const int8_t *lower = upper + length;
        int32_t upper_sum = vmladavaq_s8(filter[0].bias, vldrbq_z_s8(upper + whole, rest), last_inputs);
        int32_t lower_sum = vmladavaq_s8(filter[1].bias, vldrbq_z_s8(lower + whole, rest), last_inputs);
        for (int at = 0; at < whole; at += VECTOR) {
            const int8x16_t inputs = vldrbq_s8(patch + at);
            upper_sum = vmladavaq_s8(upper_sum, vldrbq_s8(upper + at), inputs);
            lower_sum = vmladavaq_s8(lower_sum, vldrbq_s8(lower + at), inputs);
        }
        *output++ = level_of(upper_sum, filter[0].multiplier, *shifts++, offset);
        *output++ = level_of(lower_sum, filter[1].multiplier, *shifts++, offset);
    }
}

#endif

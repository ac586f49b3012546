/* The kernel for cores with no DSP extension, such as a Cortex-M0+ or RISC-V.
 *
 * Two filters go at once, so that each input is loaded once for both. More would not fit an M0+'s registers.
 */
#include "edgeseg_kernels.h"
#include "edgeseg_maths.h"

#if EDGESEG_PORTABLE

#define MULTIPLY_ADD(at) \
    do { \
        const int32_t input = patch[at]; \
        upper_sum += upper[at] * input; \
        lower_sum += lower[at] * input; \
    } while (0)

/* It is not inlined, so that it has the registers to itself, and returns both sums in two of them. */
EDGESEG_APART static uint64_t sum_two_filters(const int8_t *upper, const int8_t *lower, const int8_t *patch,
                                              int length)
{
    int32_t upper_sum = 0, lower_sum = 0;
#if defined(__thumb__) && !defined(__thumb2__) /* a signed byte is loaded only at a register's offset */
    int at = length - 1;
    do {
        MULTIPLY_ADD(at);
    } while (--at >= 0);
#else
    const int8_t *end = patch + length;
    do {
        MULTIPLY_ADD(0);
        MULTIPLY_ADD(1);
        MULTIPLY_ADD(2);
        MULTIPLY_ADD(3);
        upper += 4;
        lower += 4;
    } while ((patch += 4) != end);
#endif
    return (uint64_t)(uint32_t)lower_sum << 32 | (uint32_t)upper_sum;
}

void edgeseg_convolve_column_fast(const edgeseg_layer *layer, const int8_t *patch, int8_t *output)
{
    const edgeseg_convolution *convolution = layer->convolution;
    const int length = convolution->patch, zero_point = layer->output.zero_point;
    const edgeseg_filter *filter = convolution->filters, *end = filter + layer->output.channels;
    const int8_t *shift = convolution->shifts;
    for (const int8_t *weights = convolution->weights; filter != end; weights += 2 * length) {
        uint64_t sums = sum_two_filters(weights, weights + length, patch, length);
        for (int row = 0; row < 2; row++, filter++, sums >>= 32) {
            const edgeseg_factor factor = {filter->multiplier, *shift++};
            *output++ = edgeseg_saturate(edgeseg_rescale((int32_t)(uint32_t)sums + filter->bias, factor) +
                                         zero_point);
        }
    }
}

#endif

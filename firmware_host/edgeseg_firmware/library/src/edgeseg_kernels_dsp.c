/* Convolution with the Arm DSP extension, whose SMLAD does two 16-bit multiply-adds at once.
 *
 * Two columns and two filters are computed together, so that each value that is loaded and widened is used
 * twice. That is as many sums as the registers hold.
 */
#include <string.h>

#include "edgeseg_layers.h"

#if EDGESEG_DSP

#ifdef __ARM_FEATURE_SIMD32

static inline uint32_t even_bytes(uint32_t word)
{
    __asm__("sxtb16 %0, %1" : "=r"(word) : "r"(word));
    return word;
}

static inline uint32_t odd_bytes(uint32_t word)
{
    __asm__("sxtb16 %0, %1, ror #8" : "=r"(word) : "r"(word));
    return word;
}

static inline int32_t add_products(int32_t sum, uint32_t a, uint32_t b)
{
    __asm__("smlad %0, %1, %2, %0" : "+r"(sum) : "r"(a), "r"(b));
    return sum;
}

#else

static inline uint32_t even_bytes(uint32_t word)
{
    return (uint16_t)(int8_t)word | (uint32_t)(uint16_t)(int8_t)(word >> 16) << 16;
}

static inline uint32_t odd_bytes(uint32_t word)
{
    return even_bytes(word >> 8);
}

static inline int32_t add_products(int32_t sum, uint32_t a, uint32_t b)
{
    return sum + (int16_t)a * (int16_t)b + (int16_t)(a >> 16) * (int16_t)(b >> 16);
}

#endif

static inline uint32_t four_bytes(const int8_t *bytes)
{
    uint32_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

/* Fills one column's half of each group of four words: even and odd bytes, then the other column's. */
static void widen(const int8_t *patch, int length, uint32_t *widened)
{
    for (const int8_t *end = patch + length; patch < end; patch += 4, widened += 4) {
        uint32_t word = four_bytes(patch);
        widened[0] = even_bytes(word);
        widened[1] = odd_bytes(word);
    }
}

/* Adds two filters' products with two columns to sums[filter][column]. Inlined, it runs out of registers. */
__attribute__((noinline)) static void multiply(const int8_t *upper, int length, const uint32_t *widened,
                                               int32_t sums[2][2])
{
    const int8_t *lower = upper + length;
    const uint32_t *end = widened + length;
    int32_t upper_left = 0, upper_right = 0, lower_left = 0, lower_right = 0;
    do {
        uint32_t upper_word = four_bytes(upper), lower_word = four_bytes(lower);
        uint32_t upper_pair = even_bytes(upper_word), lower_pair = even_bytes(lower_word);
        upper_left = add_products(upper_left, upper_pair, widened[0]);
        lower_left = add_products(lower_left, lower_pair, widened[0]);
        upper_right = add_products(upper_right, upper_pair, widened[2]);
        lower_right = add_products(lower_right, lower_pair, widened[2]);
        upper_pair = odd_bytes(upper_word);
        lower_pair = odd_bytes(lower_word);
        upper_left = add_products(upper_left, upper_pair, widened[1]);
        lower_left = add_products(lower_left, lower_pair, widened[1]);
        upper_right = add_products(upper_right, upper_pair, widened[3]);
        lower_right = add_products(lower_right, lower_pair, widened[3]);
        upper += 4;
        lower += 4;
        widened += 4;
    } while (widened != end);
    sums[0][0] = upper_left;
    sums[0][1] = upper_right;
    sums[1][0] = lower_left;
    sums[1][1] = lower_right;
}

void edgeseg_convolve_dsp(const edgeseg_layer *layer, edgeseg_arena *arena, int first)
{
    const edgeseg_convolution *convolution = layer->convolution;
    const int length = convolution->patch, channels = layer->output.channels;
    const int32_t zero_point = layer->output.zero_point, lowest = layer->lowest, highest = layer->highest;
    for (int column = first; column < layer->output.columns; column += 2) {
        /* An odd last column is paired with itself. */
        int partner = column + 1 < layer->output.columns ? column + 1 : column;
        int8_t *left = edgeseg_column(arena, &layer->output, column);
        int8_t *right = edgeseg_column(arena, &layer->output, partner);
        const edgeseg_filter *filter = convolution->filters;
        int32_t sums[2][2];
        widen(edgeseg_patch(convolution, arena, column), length, arena->widened);
        widen(edgeseg_patch(convolution, arena, partner), length, arena->widened + 2);
        for (int channel = 0; channel < channels; channel++, filter++) {
            if (channel % 2 == 0) {
                multiply(convolution->weights + channel * length, length, arena->widened, sums);
            }
            int32_t one = edgeseg_rescale(sums[channel % 2][0] + filter->bias, filter->factor);
            int32_t other = edgeseg_rescale(sums[channel % 2][1] + filter->bias, filter->factor);
            *left++ = edgeseg_clamp(one + zero_point, lowest, highest);
            *right++ = edgeseg_clamp(other + zero_point, lowest, highest);
        }
    }
}

#endif

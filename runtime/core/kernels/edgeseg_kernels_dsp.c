/* The kernels for Arm's DSP extension. They give the same bits as the plain ones, for layers that fit. */
#include "edgeseg_layers.h"

#if EDGESEG_DSP

#define INLINE static inline __attribute__((always_inline))

typedef uint32_t __attribute__((aligned(1), may_alias)) four_bytes;

/* What TFLite's two roundings need, for a factor below a half. */
typedef struct {
    int32_t multiplier, right, half;
} scaler;

INLINE scaler scaler_of(edgeseg_factor factor)
{
    return (scaler){factor.multiplier, -factor.shift, (int32_t)1 << ~factor.shift};
}

/* Takes twice the value, whose product's rounded upper word is then the first rounding. */
INLINE int32_t rescale(int32_t twice, scaler by)
{
    int32_t result;
    __asm__("smmlar %0, %1, %2, %3"
            : "=r"(result)
            : "r"(twice), "r"(by.multiplier), "r"(by.half + (twice >> 31)));
    return result >> by.right;
}

INLINE int8_t saturate(int32_t value)
{
    __asm__("ssat %0, #8, %1" : "=r"(value) : "r"(value));
    return (int8_t)value;
}

/* Two columns' patches as 16-bit pairs. For each four bytes: the even ones of both, then the odd ones. */
static void widen(const int8_t *patch, int length, uint32_t *widened)
{
    const int8_t *end = patch + length;
    do {
        uint32_t word = *(const four_bytes *)patch;
        __asm__("sxtb16 %0, %1" : "=r"(widened[0]) : "r"(word));
        __asm__("sxtb16 %0, %1, ror #8" : "=r"(widened[2]) : "r"(word));
        widened += 4;
    } while ((patch += 4) != end);
}

typedef struct {
    int32_t upper_left, upper_right, lower_left, lower_right;
} block;

/* Two filters on two columns, so that each value that is loaded and widened is used twice. SMLAD does two
 * multiply-adds at once. This takes every register there is, which compilers do not manage from C. */
INLINE block multiply(const int8_t *upper, int length, const uint32_t *widened, block sums)
{
    const int8_t *lower = upper + length;
    uint32_t upper_word, lower_word, pair, left, right;
    __asm__("1: ldr    %[u], [%[upper]], #4\n"
            "   ldr    %[l], [%[lower]], #4\n"
            "   ldrd   %[left], %[right], [%[widened]], #8\n"
            "   sxtb16 %[pair], %[u]\n"
            "   smlad  %[ul], %[pair], %[left], %[ul]\n"
            "   smlad  %[ur], %[pair], %[right], %[ur]\n"
            "   sxtb16 %[pair], %[l]\n"
            "   smlad  %[ll], %[pair], %[left], %[ll]\n"
            "   smlad  %[lr], %[pair], %[right], %[lr]\n"
            "   ldrd   %[left], %[right], [%[widened]], #8\n"
            "   sxtb16 %[pair], %[u], ror #8\n"
            "   smlad  %[ul], %[pair], %[left], %[ul]\n"
            "   smlad  %[ur], %[pair], %[right], %[ur]\n"
            "   sxtb16 %[pair], %[l], ror #8\n"
            "   smlad  %[ll], %[pair], %[left], %[ll]\n"
            "   smlad  %[lr], %[pair], %[right], %[lr]\n"
            "   subs   %[length], %[length], #4\n"
            "   bne    1b\n"
            : [ul] "+r"(sums.upper_left), [ur] "+r"(sums.upper_right), [ll] "+r"(sums.lower_left),
              [lr] "+r"(sums.lower_right), [upper] "+r"(upper), [lower] "+r"(lower), [widened] "+r"(widened),
              [length] "+r"(length), [u] "=&r"(upper_word), [l] "=&r"(lower_word), [pair] "=&r"(pair),
              [left] "=&r"(left), [right] "=&r"(right)
            :
            : "cc", "memory");
    return sums;
}

void edgeseg_convolve_dsp(const edgeseg_layer *layer, int8_t *arena, int first)
{
    const edgeseg_convolution *convolution = layer->convolution;
    const int length = convolution->patch, zero_point = layer->output.zero_point;
    const edgeseg_filter *end = convolution->filters + layer->output.channels;
    uint32_t *widened = (void *)(arena + convolution->scratch + length);
    for (int column = first; column < layer->output.columns; column += 2) {
        /* An odd last column is paired with itself. */
        const int partner = column + 1 < layer->output.columns ? column + 1 : column;
        const int step = (partner - column) * layer->output.channels;
        const int8_t *weights = convolution->weights, *shifts = convolution->shifts;
        int8_t *output = edgeseg_column(arena, &layer->output, column);
        widen(edgeseg_patch(convolution, arena, column), length, widened);
        widen(edgeseg_patch(convolution, arena, partner), length, widened + 1);
        for (const edgeseg_filter *filter = convolution->filters; filter != end; filter += 2) {
            block sums = {filter[0].bias, filter[0].bias, filter[1].bias, filter[1].bias};
            sums = multiply(weights, length, widened, sums);
            const scaler upper = scaler_of((edgeseg_factor){filter[0].multiplier, *shifts++});
            output[0] = saturate(rescale(2 * sums.upper_left, upper) + zero_point);
            output[step] = saturate(rescale(2 * sums.upper_right, upper) + zero_point);
            const scaler lower = scaler_of((edgeseg_factor){filter[1].multiplier, *shifts++});
            output[1] = saturate(rescale(2 * sums.lower_left, lower) + zero_point);
            output[step + 1] = saturate(rescale(2 * sums.lower_right, lower) + zero_point);
            weights += 2 * length;
            output += 2;
        }
    }
}

void edgeseg_add_dsp(const edgeseg_layer *layer, int8_t *arena, int first)
{
    const edgeseg_addition *add = layer->addition;
    const scaler of_fine = scaler_of(add->fine_factor), of_sum = scaler_of(add->output_factor);
    const int coarse_zero = add->coarse.input.zero_point, fine_zero = add->fine.input.zero_point;
    const int zero_point = layer->output.zero_point;
    int8_t *output = edgeseg_column(arena, &layer->output, first);
    for (int column = first; column < layer->output.columns; column++) {
        const int8_t *coarse = edgeseg_column(arena, &add->coarse.input, column >> add->coarse.doubled);
        const int8_t *fine = edgeseg_column(arena, &add->fine.input, column >> add->fine.doubled);
        const int8_t *end = output + layer->output.channels;
        do {
            int32_t sum = rescale((*fine++ - fine_zero) * (2 << EDGESEG_ADD_SHIFT), of_fine);
            sum += (*coarse++ - coarse_zero) * (1 << (EDGESEG_ADD_SHIFT - 1));
            *output++ = saturate(rescale(2 * sum, of_sum) + zero_point);
        } while (output != end);
    }
}

#endif

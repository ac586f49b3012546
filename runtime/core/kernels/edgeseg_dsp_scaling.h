/* From a sum to an int8 level with Arm's DSP extension, which every core with Helium has too. */
#ifndef EDGESEG_DSP_SCALING_H
#define EDGESEG_DSP_SCALING_H

#include "edgeseg_kernels.h"

#define INLINE static inline __attribute__((always_inline))

/* The rounded upper word of the product, which of twice a value is TFLite's first rounding; plus `more`. */
INLINE int32_t upper_word(int32_t twice, int32_t multiplier, int32_t more)
{
    int32_t result;
    __asm__("smmlar %0, %1, %2, %3" : "=r"(result) : "r"(twice), "r"(multiplier), "r"(more));
    return result;
}

/* Both roundings, for a factor below a half. `offset` is 1, for the second, and twice the zero point. */
INLINE int8_t level_of(int32_t sum, int32_t multiplier, int shift, int offset)
{
    int32_t level = (upper_word(2 * sum, multiplier, sum >> 31) >> ~shift) + offset;
    __asm__("ssat %0, #8, %1, asr #1" : "=r"(level) : "r"(level));
    return (int8_t)level;
}

INLINE int offset_of(const edgeseg_layer *layer)
{
    return 2 * layer->output.zero_point + 1;
}

#endif

/* The kernels that run a layer's columns. Each fast one gives the same bits as its plain twin. */
#ifndef EDGESEG_KERNELS_H
#define EDGESEG_KERNELS_H

#include <string.h>

#include "edgeseg_layers.h"

/* The DSP extension's convolutions take their inputs in a form of their own. */
#define EDGESEG_WIDENS (EDGESEG_DSP && !EDGESEG_HELIUM)

/* One output column, from its patch. The fast kernel is the portable one, or Helium's. */
void edgeseg_convolve_column_plain(const edgeseg_layer *layer, const int8_t *patch, int8_t *output);
void edgeseg_convolve_column_fast(const edgeseg_layer *layer, const int8_t *patch, int8_t *output);
/* The same for an incremental model, from a patch that has been widened to twice its bytes. */
void edgeseg_widen_dsp(const int8_t *bytes, int length, uint32_t *widened);
void edgeseg_convolve_widened_dsp(const edgeseg_layer *layer, const uint32_t *widened, int8_t *output);
/* All of a window's columns from `first` on, two at a time. */
void edgeseg_convolve_dsp(const edgeseg_layer *layer, int8_t *arena, int first);

void edgeseg_add_plain(const edgeseg_layer *layer, const int8_t *coarse, const int8_t *fine, int8_t *output,
                       int count);
void edgeseg_add_dsp(const edgeseg_layer *layer, const int8_t *coarse, const int8_t *fine, int8_t *output,
                     int count);

/* The inputs under the taps for one of a window's output columns, side by side. */
const int8_t *edgeseg_patch(const edgeseg_convolution *convolution, int8_t *arena, int column);

/* If every layer does, the plain kernels take no flash. */
static inline bool edgeseg_fits_fast(const edgeseg_layer *layer)
{
    return EDGESEG_ALL_FIT_FAST || layer->fits_fast;
}

static inline void edgeseg_convolve_column(const edgeseg_layer *layer, const int8_t *patch, int8_t *output)
{
#if EDGESEG_HELIUM || EDGESEG_PORTABLE
    if (edgeseg_fits_fast(layer)) {
        edgeseg_convolve_column_fast(layer, patch, output);
        return;
    }
#endif
    edgeseg_convolve_column_plain(layer, patch, output);
}

static inline void edgeseg_add(const edgeseg_layer *layer, const int8_t *coarse, const int8_t *fine,
                               int8_t *output, int count)
{
#if EDGESEG_DSP
    if (edgeseg_fits_fast(layer)) {
        edgeseg_add_dsp(layer, coarse, fine, output, count);
        return;
    }
#endif
    edgeseg_add_plain(layer, coarse, fine, output, count);
}

/* The product over 2^31, rounded half upward. The multiplier is not negative. */
static inline int32_t edgeseg_high_product(int32_t value, int32_t multiplier)
{
#if defined(__thumb__) && !defined(__thumb2__) /* it has no long multiply, and the library's is slow */
    const int32_t upper = value >> 16, of_upper = multiplier >> 16;
    const uint32_t lower = (uint16_t)value, of_lower = (uint16_t)multiplier;
    const uint32_t low = lower * (uint32_t)of_upper + (lower * of_lower >> 16) + 0x4000;
    const int32_t middle = upper * (int32_t)of_lower + (int32_t)(low & 0x7FFF);
    return (int32_t)(2 * (uint32_t)(upper * of_upper) + (low >> 15) + (uint32_t)(middle >> 15));
#else
    return (int32_t)(((int64_t)value * multiplier + 0x40000000) >> 31);
#endif
}

/* Rounds twice, as TFLite does: the product half upward, then the shift half away from zero. */
static inline int32_t edgeseg_rescale(int32_t value, edgeseg_factor factor)
{
    if (factor.shift >= 0) {
        return edgeseg_high_product((int32_t)((uint32_t)value << factor.shift), factor.multiplier);
    }
    value = edgeseg_high_product(value, factor.multiplier);
    return (((value + (value >> 31)) >> ~factor.shift) + 1) >> 1;
}

/* This is the ReLU too, since the output's range then starts at zero. */
static inline int8_t edgeseg_saturate(int32_t value)
{
    return (int8_t)(value < INT8_MIN ? INT8_MIN : value > INT8_MAX ? INT8_MAX : value);
}

/* Both ends lie on words, and the target is apart or lower. A small C library's memcpy goes byte by byte. */
static inline void edgeseg_copy_words(int8_t *target, const int8_t *source, int bytes)
{
#if !EDGESEG_HOST && defined(__GNUC__)
    typedef uint32_t __attribute__((may_alias)) word;
    word *to = (void *)target;
    const word *from = (const void *)source, *end = (const void *)(source + bytes);
    do {
        *to++ = *from++;
        __asm__("" : "+r"(to)); /* or the compiler would call memcpy after all */
    } while (from != end);
#else
    memmove(target, source, (size_t)bytes);
#endif
}

/* Puts `count` inputs at the place `at` of an incremental model's patch, in the form that its kernel takes.
 */
static inline void edgeseg_lay_in_patch(const edgeseg_layer *layer, const int8_t *inputs, int count,
                                        void *patch, int at)
{
    (void)layer;
#if EDGESEG_WIDENS && EDGESEG_INCREMENTAL
    if (edgeseg_fits_fast(layer)) {
        edgeseg_widen_dsp(inputs, count, (uint32_t *)patch + (at >> 1));
        return;
    }
#endif
    edgeseg_copy_words((int8_t *)patch + at, inputs, count);
}

static inline void edgeseg_convolve_laid_patch(const edgeseg_layer *layer, const void *patch, int8_t *output)
{
#if EDGESEG_WIDENS && EDGESEG_INCREMENTAL
    if (edgeseg_fits_fast(layer)) {
        edgeseg_convolve_widened_dsp(layer, patch, output);
        return;
    }
#endif
    edgeseg_convolve_column(layer, patch, output);
}

#endif

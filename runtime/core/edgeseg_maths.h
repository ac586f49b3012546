/* The little mathematics that the library needs, so that it links without libm. */
#ifndef EDGESEG_MATHS_H
#define EDGESEG_MATHS_H

#include <stdbool.h>
#include <stdint.h>

#define EDGESEG_MIN(a, b) ((a) < (b) ? (a) : (b))
#define EDGESEG_MAX(a, b) ((a) > (b) ? (a) : (b))
#define EDGESEG_CLIP(value, low, high) EDGESEG_MIN(EDGESEG_MAX(value, low), high)

typedef struct {
    float re, im;
} edgeseg_complex;

typedef union {
    float value;
    uint32_t bits;
} edgeseg_float_bits;

/* NaN is made and tested by its bits, which -ffast-math cannot reason away. */
static inline float edgeseg_nan(void)
{
    edgeseg_float_bits nan = {.bits = 0x7FC00000};
    return nan.value;
}

static inline bool edgeseg_is_finite(float value)
{
    edgeseg_float_bits number = {value};
    return (number.bits & 0x7F800000) != 0x7F800000;
}

static inline float edgeseg_abs(float value)
{
    return value < 0 ? -value : value;
}

static inline edgeseg_complex edgeseg_times(edgeseg_complex a, edgeseg_complex b)
{
    edgeseg_complex product = {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
    return product;
}

float edgeseg_clip(float value, float low, float high);
float edgeseg_log(float value); /* of 1e-37, for anything less */
float edgeseg_exp(float value); /* kept within a float's range */
float edgeseg_logistic(float odds);
float edgeseg_sqrt(float value);
float edgeseg_length(edgeseg_complex value);

/* Angles are in turns. */
edgeseg_complex edgeseg_unit(float angle);
float edgeseg_angle(edgeseg_complex value);

/* Halves go to the even neighbour, as in Python. */
int64_t edgeseg_round(double value);
int64_t edgeseg_ceil(double value);

#endif

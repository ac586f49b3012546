/* The little mathematics that the library needs, so that it links without libm. */
#ifndef EDGESEG_MATHS_H
#define EDGESEG_MATHS_H

#include <stdbool.h>
#include <stdint.h>

#include "edgeseg_state.h"

/* Sums are kept in this many parts, which a compiler may add side by side without changing the result. */
#define EDGESEG_LANES (EDGESEG_HOST ? 16 : 1)

/* GCC would unroll so short a loop before it looks for vectors. */
#if EDGESEG_HOST && defined(__GNUC__) && !defined(__clang__)
#define EDGESEG_EACH_LANE(lane) _Pragma("GCC unroll 1") for (int lane = 0; lane < EDGESEG_LANES; lane++)
#else
#define EDGESEG_EACH_LANE(lane) for (int lane = 0; lane < EDGESEG_LANES; lane++)
#endif

/* On x86 Linux, a marked function is compiled several times, and the loader picks what can run. */
#if EDGESEG_HOST && defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define EDGESEG_VECTORISED __attribute__((target_clones("avx512f", "avx2", "default")))
#define EDGESEG_NARROWLY_VECTORISED __attribute__((target_clones("avx2", "default"))) /* for short loops */
#else
#define EDGESEG_NARROWLY_VECTORISED
#define EDGESEG_VECTORISED
#endif

#ifdef __GNUC__
#define EDGESEG_APART __attribute__((noinline))
#else
#define EDGESEG_APART
#endif

#define EDGESEG_MIN(a, b) ((a) < (b) ? (a) : (b))
#define EDGESEG_MAX(a, b) ((a) > (b) ? (a) : (b))
#define EDGESEG_CLIP(value, low, high) EDGESEG_MIN(EDGESEG_MAX(value, low), high)

typedef union {
    float value;
    uint32_t bits;
} edgeseg_float_bits;

/* NaN is made from its bits, which -ffast-math cannot reason away. */
static inline float edgeseg_nan(void)
{
    edgeseg_float_bits nan = {.bits = 0x7FC00000};
    return nan.value;
}

static inline float edgeseg_abs(float value)
{
    edgeseg_float_bits number = {value};
    number.bits &= 0x7FFFFFFF;
    return number.value;
}

static inline float edgeseg_total(const float lanes[EDGESEG_LANES])
{
    float total = lanes[0];
    for (int lane = 1; lane < EDGESEG_LANES; lane++) {
        total += lanes[lane];
    }
    return total;
}

static inline float edgeseg_dot(const float *a, const float *b, int length)
{
    float sum = 0;
    for (int at = 0; at < length; at++) {
        sum += a[at] * b[at];
    }
    return sum;
}

static inline edgeseg_complex edgeseg_times(edgeseg_complex a, edgeseg_complex b)
{
    edgeseg_complex product = {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
    return product;
}

float edgeseg_clip(float value, float low, float high);
float edgeseg_log(float value); /* finite even for zero */
float edgeseg_exp(float value); /* kept within a float's range */
void edgeseg_exponentiate(float *values, int count);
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

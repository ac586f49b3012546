#include "edgeseg_maths.h"

#include "edgeseg_constants.h"

#define TURN 6.28318531f
#define LOG_OF_2 0.693147181f

float edgeseg_clip(float value, float low, float high)
{
    return value > high ? high : value > low ? value : low;
}

float edgeseg_log(float value)
{
    edgeseg_float_bits number = {edgeseg_clip(value, MATHS_TINY, 1 / MATHS_TINY)};
    int exponent = (int)(number.bits >> 23) - 127;
    number.bits = (number.bits & 0x007FFFFF) | 0x3F800000;
    float ratio = (number.value - 1) / (number.value + 1), sum = 0;
    for (int order = 11; order > 0; order -= 2) { /* the series of atanh, from its last term */
        sum = sum * ratio * ratio + 1 / (float)order;
    }
    return (float)exponent * LOG_OF_2 + 2 * ratio * sum;
}

/* A whole power of two, made from its bits, times Taylor's series of the rest. */
EDGESEG_VECTORISED void edgeseg_exponentiate(float *values, int count)
{
    for (int at = 0; at < count; at++) {
        float value = EDGESEG_MIN(values[at], 85);
        value = EDGESEG_MAX(value, -85);
        int32_t biased_exponent = (int32_t)(value * (1 / LOG_OF_2) + 127.5f);
        edgeseg_float_bits power = {.bits = (uint32_t)biased_exponent << 23};
        float rest = value - (float)(biased_exponent - 127) * LOG_OF_2;
        float high_terms = 1 / 24.0f + rest * (1 / 120.0f + rest * (1 / 720.0f));
        values[at] =
            power.value * (1 + rest * (1 + rest * (1 / 2.0f + rest * (1 / 6.0f + rest * high_terms))));
    }
}

float edgeseg_exp(float value)
{
    edgeseg_exponentiate(&value, 1);
    return value;
}

float edgeseg_logistic(float odds)
{
    return 1 / (1 + edgeseg_exp(-odds));
}

float edgeseg_sqrt(float value)
{
    if (value <= 0) {
        return 0;
    }
#if EDGESEG_HOST && defined(__GNUC__)
    return __builtin_sqrtf(value);
#else
    edgeseg_float_bits guess = {value};
    guess.bits = (guess.bits >> 1) + 0x1FC00000; /* halves the exponent */
    for (int round = 0; round < 3; round++) {
        guess.value = 0.5f * (guess.value + value / guess.value);
    }
    return guess.value;
#endif
}

float edgeseg_length(edgeseg_complex value)
{
    return edgeseg_sqrt(value.re * value.re + value.im * value.im);
}

edgeseg_complex edgeseg_unit(float angle)
{
    int32_t quarters = (int32_t)(4 * angle + (angle < 0 ? -0.5f : 0.5f));
    float x = (angle - 0.25f * (float)quarters) * TURN;
    edgeseg_complex unit = {1, 1};
    /* Taylor's series, from its last term. Each ratio is of one term to the one before, less the x * x. */
    static const float ratios[] = {1 / 110.0f, 1 / 90.0f, 1 / 72.0f, 1 / 56.0f, 1 / 42.0f,
                                   1 / 30.0f,  1 / 20.0f, 1 / 12.0f, 1 / 6.0f,  1 / 2.0f};
    const float square = x * x;
    for (int term = 0; term < 10; term += 2) {
        unit.im = 1 - unit.im * square * ratios[term];
        unit.re = 1 - unit.re * square * ratios[term + 1];
    }
    unit.im *= x;
    for (quarters &= 3; quarters > 0; quarters--) {
        unit = edgeseg_times(unit, (edgeseg_complex){0, 1});
    }
    return unit;
}

float edgeseg_angle(edgeseg_complex value)
{
    float length = edgeseg_length(value);
    float angle = value.re >= 0 ? 0 : value.im >= 0 ? 0.5f : -0.5f;
    /* Adding the sine of what is left cubes the error each time. */
    for (int round = 0; round < 4 && length > 0; round++) {
        angle += edgeseg_times(value, edgeseg_unit(-angle)).im / (length * TURN);
    }
    return angle;
}

int64_t edgeseg_ceil(double value)
{
    int64_t whole = (int64_t)value;
    return whole + ((double)whole < value);
}

int64_t edgeseg_round(double value)
{
    int64_t nearest = edgeseg_ceil(value - 0.5);
    return nearest + ((double)nearest == value - 0.5 && (nearest & 1));
}

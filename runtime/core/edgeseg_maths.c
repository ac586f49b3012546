#include "edgeseg_maths.h"

#define TURN 6.28318531f
#define LOG_OF_2 0.693147181f

float edgeseg_clip(float value, float low, float high)
{
    return value > high ? high : value > low ? value : low;
}

float edgeseg_log(float value)
{
    edgeseg_float_bits number = {edgeseg_clip(value, 1e-37f, 1e37f)};
    int exponent = (int)(number.bits >> 23) - 127;
    number.bits = (number.bits & 0x007FFFFF) | 0x3F800000;
    float ratio = (number.value - 1) / (number.value + 1), sum = 0;
    for (int order = 11; order > 0; order -= 2) { /* the series of atanh, from its last term */
        sum = sum * ratio * ratio + 1 / (float)order;
    }
    return (float)exponent * LOG_OF_2 + 2 * ratio * sum;
}

float edgeseg_exp(float value)
{
    value = edgeseg_clip(value, -85, 85);
    int exponent = (int)(value / LOG_OF_2);
    edgeseg_float_bits power = {.bits = (uint32_t)(exponent + 127) << 23};
    float rest = value - (float)exponent * LOG_OF_2, sum = 1;
    for (int order = 8; order > 0; order--) {
        sum = 1 + sum * rest / (float)order;
    }
    return power.value * sum;
}

float edgeseg_logistic(float odds)
{
    return 1 / (1 + edgeseg_exp(-odds));
}

float edgeseg_sqrt(float value)
{
    edgeseg_float_bits guess = {value};
    if (value <= 0) {
        return 0;
    }
    guess.bits = (guess.bits >> 1) + 0x1FC00000; /* halves the exponent */
    for (int round = 0; round < 3; round++) {
        guess.value = 0.5f * (guess.value + value / guess.value);
    }
    return guess.value;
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
    for (int order = 10; order > 0; order -= 2) { /* Taylor's series, from its last term */
        unit.re = 1 - unit.re * x * x / (float)(order * (order - 1));
        unit.im = 1 - unit.im * x * x / (float)(order * (order + 1));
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

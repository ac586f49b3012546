/* From a conditioned window to the network's int8 inputs, by the model's own normalisation. */
#include "edgeseg_internal.h"

#define WINDOW EDGESEG_WINDOW

static int8_t quantise(float value)
{
    float level = value * (1 / EDGESEG_INPUT_SCALE) + (EDGESEG_INPUT_ZERO_POINT + 128.5f);
    return (int8_t)((int)EDGESEG_CLIP(level, 0, 255) - 128);
}

static float squash(float value)
{
    return value / (edgeseg_abs(value) + EDGESEG_CONDITION_KNEE);
}

/* The larger deflections are turned upward, which makes an inverted lead the very same input. */
static void compand(const float *trace, int8_t *inputs)
{
    float skew = 0;
    for (int at = 0; at < WINDOW; at++) {
        float value = squash(trace[at]);
        skew += value * value * value;
    }
    for (int at = 0; at < WINDOW; at++) {
        inputs[at] = quantise(squash(skew < 0 ? -trace[at] : trace[at]));
    }
}

/* In units of the window's scale, so that squares of tiny units do not underflow. */
static float feature_at(const edgeseg_window *window, int feature, int at)
{
    if (feature == 1) {
        return window->trace[at];
    }
    return edgeseg_is_finite(window->centred[at]) ? window->centred[at] / window->scale : 0;
}

static void normalise(const edgeseg_window *window, int feature, int8_t *inputs)
{
    float low = feature_at(window, feature, 0), high = low, mean = 0, power = 0;
    for (int at = 0; at < WINDOW; at++) {
        float value = feature_at(window, feature, at);
        low = EDGESEG_MIN(low, value);
        high = EDGESEG_MAX(high, value);
        mean += value / WINDOW;
        power += value * value / WINDOW;
    }
    const float sizes[] = {
        [EDGESEG_MAXABS] = EDGESEG_MAX(high, -low),
        [EDGESEG_MINMAX] = high - low,
        [EDGESEG_ZSCORE] = edgeseg_sqrt(power - mean * mean),
        [EDGESEG_RAW] = 1 / window->scale,
    };
    float size = sizes[EDGESEG_NORMALISATION] > 0 ? sizes[EDGESEG_NORMALISATION] : 1;
    float origin = EDGESEG_NORMALISATION == EDGESEG_MINMAX ? low : 0;
    for (int at = 0; at < WINDOW; at++) {
        inputs[at * EDGESEG_FEATURES + feature] = quantise((feature_at(window, feature, at) - origin) / size);
    }
}

void edgeseg_write_inputs(const edgeseg_window *window, int8_t *inputs)
{
    if (EDGESEG_NORMALISATION == EDGESEG_COMPAND) {
        compand(window->trace, inputs);
        return;
    }
    for (int feature = 0; feature < EDGESEG_FEATURES; feature++) {
        normalise(window, feature, inputs);
    }
}

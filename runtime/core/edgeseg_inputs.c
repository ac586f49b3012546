/* From a conditioned window to the network's inputs, by the model's own normalisation. */
#include "edgeseg_internal.h"

/* The larger deflections are turned upward, which makes an inverted lead the very same input. */
EDGESEG_VECTORISED static void compand(const float *trace, float *inputs)
{
    float skew[LANES] = {0};
    for (int at = 0; at < WINDOW; at++) {
        inputs[at] = trace[at] / (edgeseg_abs(trace[at]) + CONDITION_KNEE);
    }
    for (int first = 0; first < WINDOW; first += LANES) {
        EDGESEG_EACH_LANE(lane) {
            const float value = inputs[first + lane];
            skew[lane] += value * value * value;
        }
    }
    if (edgeseg_total(skew) < 0) {
        for (int at = 0; at < WINDOW; at++) {
            inputs[at] = -inputs[at];
        }
    }
}

/* It works in units of the window's scale, so that squares of tiny units do not underflow. */
static void normalise(const edgeseg_workspace *work, edgeseg_normalisation kind, int feature, float *inputs)
{
    const float gain = work->window.scale > 0 ? 1 / work->window.scale : 0;
    for (int at = 0; at < WINDOW; at++) {
        inputs[at] = feature == 0 ? (float)work->centred[at] * gain : work->window.trace[at];
    }
    float low = inputs[0], high = low, mean = 0, power = 0;
    for (int at = 0; at < WINDOW; at++) {
        low = EDGESEG_MIN(low, inputs[at]);
        high = EDGESEG_MAX(high, inputs[at]);
        mean += inputs[at] / WINDOW;
        power += inputs[at] * inputs[at] / WINDOW;
    }
    const float sizes[] = {
        [EDGESEG_MAXABS] = EDGESEG_MAX(high, -low),
        [EDGESEG_MINMAX] = high - low,
        [EDGESEG_ZSCORE] = edgeseg_sqrt(power - mean * mean),
        [EDGESEG_RAW] = gain,
    };
    const float size = sizes[kind] > 0 ? sizes[kind] : 1, origin = kind == EDGESEG_MINMAX ? low : 0;
    for (int at = 0; at < WINDOW; at++) {
        inputs[at] = (inputs[at] - origin) / size;
    }
}

void edgeseg_write_feature(const edgeseg_workspace *work, edgeseg_normalisation kind, int feature,
                           float *inputs)
{
    if (EDGESEG_LINEAR_INPUTS && kind != EDGESEG_COMPAND) {
        normalise(work, kind, feature, inputs);
    } else {
        compand(work->window.trace, inputs);
    }
}

EDGESEG_VECTORISED void edgeseg_quantise(const edgeseg_network *network, int feature,
                                         const float *restrict inputs)
{
    const edgeseg_signature *signature = &network->model->signature;
    const float gain = 1 / signature->input_scale, origin = (float)signature->input_zero_point + 128.5f;
    const int features = signature->features;
    int8_t *restrict levels = network->arena + network->model->input_offset + feature;
    for (int at = 0; at < WINDOW; at++) {
        levels[at * features] = edgeseg_level_of(inputs[at], gain, origin);
    }
}

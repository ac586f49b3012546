/* An incremental model's steps: from the resampler to its inputs, and from its outputs to the timeline. */
#include <string.h>

#include "edgeseg_internal.h"

#if EDGESEG_INCREMENTAL

#define STEP EDGESEG_STEP

void edgeseg_next_step(edgeseg_stream *stream, int index, edgeseg_step *step)
{
    edgeseg_channel *channel = &stream->channels[index];
    const edgeseg_real *samples = edgeseg_newest(&stream->resampler, &channel->resampled, STEP);
    for (int at = 0; at < STEP; at++) {
        const edgeseg_filtered made = edgeseg_filter_sample(&channel->filters, samples[at]);
        step->inputs[2 * at] = made.inputs[0];
        step->inputs[2 * at + 1] = made.inputs[1];
        step->trace[at] = made.trace;
        step->missing[at] = made.is_missing;
    }
    step->faults = channel->levels.faults;
}

/* The timeline ends where the early output does. The labels overwrite that later, and the trace runs ahead.
 */
static void add_early(edgeseg_stream *stream, edgeseg_channel *channel, const edgeseg_step *step,
                      const edgeseg_probability *qrs)
{
    edgeseg_timeline *timeline = &channel->timeline;
    const int first = edgeseg_column_of(stream, stream->end) - STEP;
    const bool has_begun = stream->end > 0;
    for (int at = 0, column = first; at < STEP; at++, column++) {
        timeline->trace[column + EDGESEG_EARLY_DELAY] = step->trace[at];
        uint8_t *missing = &timeline->missing[column + EDGESEG_EARLY_DELAY];
        *missing = step->missing[at];
        if (*missing && !missing[-1]) { /* a hole that has proved too long to draw across */
            memset(missing - CONDITION_BRIDGE, true, CONDITION_BRIDGE);
        }
        timeline->waves[0][column] = timeline->waves[2][column] = 0;
        timeline->waves[1][column] = has_begun && !timeline->missing[column] ? qrs[at] : 0;
    }
    channel->meter.faults = step->faults;
}

void edgeseg_add_step(edgeseg_stream *stream, int index, const edgeseg_step *step,
                      const edgeseg_opinions *opinions)
{
    edgeseg_channel *channel = &stream->channels[index];
    edgeseg_timeline *timeline = &channel->timeline;
    const int64_t labelled = stream->end + EDGESEG_EARLY_DELAY - EDGESEG_LABEL_DELAY;
    add_early(stream, channel, step, opinions->early_qrs);
    for (int at = labelled > 0 ? 0 : STEP, column = edgeseg_column_of(stream, labelled) - STEP; at < STEP;
         at++, column++) {
        if (!timeline->missing[column]) {
            timeline->waves[0][column] = opinions->waves[0][at];
            timeline->waves[1][column] = opinions->waves[1][at];
            timeline->waves[2][column] = opinions->waves[2][at];
        }
    }
    if (stream->config.on_trigger) {
        edgeseg_find_trigger(stream, channel, opinions->trigger_log_odds, step->missing[STEP - 1]);
    }
}

void edgeseg_end_step(edgeseg_stream *stream, const edgeseg_weights *weights)
{
    if (++stream->steps_in_hop == EDGESEG_INCREMENTAL_HOP / STEP) {
        stream->steps_in_hop = 0;
        edgeseg_decode(stream, weights);
    }
}

edgeseg_step_outputs edgeseg_run_step(const edgeseg_network *network, int channel, const float *inputs)
{
    const edgeseg_model *model = network->model;
    const edgeseg_signature *signature = &model->signature;
    const float gain = 1 / signature->input_scale;
    int8_t levels[STEP * 2];
    for (int at = 0; at < STEP * 2; at++) {
        levels[at] = edgeseg_level_of(inputs[at], gain, (float)signature->input_zero_point + 128.5f);
    }
    int8_t *state = network->arena + (size_t)channel * network->state_stride;
    return edgeseg_step_layers(model, state, network->scratch, levels);
}

/* It is not inlined, so that its stack is free again for the decoder. */
EDGESEG_APART static void step_channel(edgeseg_stream *stream, const edgeseg_network *network, int index)
{
    edgeseg_step step;
    edgeseg_opinions opinions;
    edgeseg_next_step(stream, index, &step);
    if (edgeseg_is_left_out(stream)) { /* the columns that await their labels keep their early output */
        static const edgeseg_probability no_qrs[STEP] = {0};
        memset(step.missing, true, sizeof step.missing);
        add_early(stream, &stream->channels[index], &step, no_qrs);
        return;
    }
    edgeseg_opinions_of_levels(network->model, edgeseg_run_step(network, index, step.inputs), &opinions);
    edgeseg_add_step(stream, index, &step, &opinions);
}

void edgeseg_step_through(edgeseg_stream *stream, const edgeseg_network *network, edgeseg_block block)
{
    while (edgeseg_take(stream, &block)) {
        edgeseg_begin_step(stream, stream->taken);
        for (int index = 0; index < stream->count; index++) {
            step_channel(stream, network, index);
        }
        edgeseg_end_step(stream, &network->model->signature.weights);
    }
}

#endif

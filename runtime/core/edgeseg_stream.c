/* Starts a stream, and runs it around the core's own network. */
#include <string.h>

#include "edgeseg_internal.h"

/* Positions after an R-peak at which it may be reported. Both arguments are in slowed time. */
static int look_ahead(const edgeseg_stream *stream, double rate, double latency)
{
#if EDGESEG_SUBJECTS
    latency = EDGESEG_MIN(latency, EDGESEG_MAX_LATENCY_MS / 1000.0); /* by then every beat is final */
#endif
    double delay =
        RESAMPLE_HALF_PERIODS / EDGESEG_MIN(rate, EDGESEG_RATE) + (double)SCHEDULE_SPARE_SAMPLES / rate;
    return (int)((latency - delay) * EDGESEG_RATE) - edgeseg_delay(stream) - edgeseg_hop(stream) + 1;
}

static void start_channel(edgeseg_channel *channel)
{
#if EDGESEG_HOST
    memset(channel, 0, offsetof(edgeseg_channel, second));
#else
    memset(channel, 0, sizeof *channel);
#endif
    channel->gap_start = channel->intervals.last_sample = -1;
    edgeseg_resampled_start(&channel->resampled);
    edgeseg_levels_start(&channel->levels);
    edgeseg_beats_start(&channel->beats);
    edgeseg_waves_start(&channel->waves);
}

bool edgeseg_init(edgeseg_stream *stream, edgeseg_channel *channels, int count, const edgeseg_config *config)
{
    const edgeseg_config own = *config; /* it may be the stream's */
    memset(stream, 0, sizeof *stream);
#if EDGESEG_SUBJECTS
    if ((unsigned)own.subject > EDGESEG_MOUSE) {
        return false;
    }
#endif
    const int time_scale = edgeseg_time_scale(&own);
    const double slowed_rate = edgeseg_slowed_rate(&own);
    const double latency = own.latency_s == 0 ? EDGESEG_DEFAULT_LATENCY_MS / 1000.0 : own.latency_s;
    const bool has_rate = slowed_rate >= EDGESEG_MIN_RATE && own.rate_hz <= EDGESEG_MAX_RATE;
    const bool has_latency =
        latency >= EDGESEG_MIN_LATENCY_MS / 1000.0 / time_scale && latency <= EDGESEG_MAX_LATENCY_MS / 1000.0;
    if (count <= 0 || !has_rate || !has_latency) {
        return false;
    }
    stream->is_open = true;
    stream->config = own;
    stream->channels = channels;
    stream->count = count;
    stream->look_ahead = look_ahead(stream, slowed_rate, latency * time_scale);
    stream->second_ends = edgeseg_round(slowed_rate);
    stream->next_window = edgeseg_step_length(stream);
    edgeseg_resampler_start(&stream->resampler, slowed_rate,
                            edgeseg_is_incremental(stream) ? EDGESEG_STEP : EDGESEG_TILE);
    edgeseg_timeline_start(stream);
    for (int index = 0; index < count; index++) {
        start_channel(&channels[index]);
#if EDGESEG_INCREMENTAL
        edgeseg_filters_start(&channels[index].filters, &own);
#endif
    }
#if EDGESEG_CONSENSUS
    edgeseg_vote_start(stream);
#endif
    return true;
}

#if EDGESEG_WINDOWED

static void run_window(edgeseg_stream *stream, int channel, const edgeseg_network *network,
                       edgeseg_workspace *work)
{
    const edgeseg_signature *signature = &network->model->signature;
    edgeseg_logits logits = {signature, NULL, NULL};
    if (edgeseg_is_left_out(stream)) {
        edgeseg_open_columns(stream, channel, stream->channels[channel].levels.faults);
        return;
    }
    edgeseg_next_window(stream, channel, work);
    edgeseg_add_trace(stream, channel, &work->window);
    if (work->window.scale > 0) {
        for (int feature = signature->features - 1; feature >= 0; feature--) {
            edgeseg_write_feature(work, signature->normalisation, feature, work->window.trace);
            edgeseg_quantise(network, feature, work->window.trace);
        }
        logits.levels = edgeseg_run_layers(network, !edgeseg_is_offline(stream));
    }
    edgeseg_add_logits(stream, channel, &logits);
}

void edgeseg_run_through(edgeseg_stream *stream, const edgeseg_network *network, edgeseg_workspace *work,
                         edgeseg_block block)
{
    while (edgeseg_take(stream, &block)) {
        edgeseg_begin_step(stream, stream->taken);
        for (int channel = 0; channel < stream->count; channel++) {
            run_window(stream, channel, network, work);
        }
        edgeseg_decode(stream, &network->model->signature.weights);
    }
}

#endif

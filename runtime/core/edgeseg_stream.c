/* One step of the pipeline after another. Steps fall at the same samples however the signal is pushed. */
#include <string.h>

#include "edgeseg.h"
#include "edgeseg_internal.h"

static edgeseg_lane lane_of(edgeseg_stream *stream, int index)
{
    edgeseg_lane lane = {stream, &stream->channels[index]};
    return lane;
}

/* Positions after an R-peak at which it may be reported. */
static int look_ahead(double rate, double latency)
{
    double delay = EDGESEG_RESAMPLE_HALF_PERIODS / EDGESEG_MIN(rate, EDGESEG_RATE) + 1.5 / rate;
    return (int)((latency - delay) * EDGESEG_RATE) - EDGESEG_HOP + 1;
}

bool edgeseg_init(edgeseg_stream *stream, edgeseg_channel *channels, int count, const edgeseg_config *config)
{
    const edgeseg_config own = *config; /* it may be the stream's */
    double latency = own.latency_s == 0 ? EDGESEG_DEFAULT_LATENCY_MS / 1000.0 : own.latency_s;
    memset(stream, 0, sizeof *stream);
    stream->is_open = count > 0 && own.rate_hz >= EDGESEG_MIN_RATE && own.rate_hz <= EDGESEG_MAX_RATE &&
                      latency >= EDGESEG_MIN_LATENCY_MS / 1000.0 && latency <= EDGESEG_MAX_LATENCY_MS / 1000.0;
    if (!stream->is_open) {
        return false;
    }
    stream->config = own;
    stream->channels = channels;
    stream->count = count;
    stream->look_ahead = look_ahead(own.rate_hz, latency);
    stream->second_ends = edgeseg_round(own.rate_hz);
    memset(channels, 0, (size_t)count * sizeof *channels);
    edgeseg_clock_start(stream);
    for (edgeseg_channel *channel = channels; channel < channels + count; channel++) {
        edgeseg_levels_start(&channel->levels);
        edgeseg_beats_start(&channel->beats);
        edgeseg_waves_start(&channel->waves);
        edgeseg_intervals_start(&channel->intervals);
    }
    return true;
}

static void decode(edgeseg_lane lane)
{
    int64_t final = edgeseg_final(lane.stream);
    edgeseg_find_beats(lane);
    if (final <= 0) {
        return;
    }
    for (int64_t position = final - EDGESEG_HOP; position < final; position++) {
        float shares[4];
        edgeseg_shares_at(lane, position, shares);
        edgeseg_waves_add(lane, position, shares);
        edgeseg_quality_add(lane, position, shares);
    }
    edgeseg_waves_reach(lane);
    edgeseg_quality_reach(&lane.channel->meter, final);
    /* The second in which a signal ends is not whole, so it is not assessed. */
    if (final == (int64_t)lane.stream->seconds * EDGESEG_RATE) {
        edgeseg_quality_assess(lane, lane.stream->seconds);
    }
}

static void step(edgeseg_stream *stream)
{
    stream->end += EDGESEG_HOP;
    stream->windows++;
    for (int index = 0; index < stream->count; index++) {
        edgeseg_lane lane = lane_of(stream, index);
        edgeseg_window window = edgeseg_condition(lane);
        edgeseg_stitch(lane, &window);
        decode(lane);
    }
}

static void resample(edgeseg_stream *stream, const float *samples)
{
    edgeseg_resample_take(stream, samples);
    while (edgeseg_resample_make(stream)) {
        if (stream->clock.made == stream->end + EDGESEG_HOP) {
            step(stream);
        }
    }
}

static void end_second(edgeseg_stream *stream)
{
    int64_t started = edgeseg_round(stream->seconds * stream->config.rate_hz);
    for (int index = 0; index < stream->count; index++) {
        edgeseg_levels_judge(lane_of(stream, index), (int32_t)(stream->received - started));
    }
    stream->seconds++;
    stream->second_ends = edgeseg_round((stream->seconds + 1) * stream->config.rate_hz);
}

void edgeseg_push(edgeseg_stream *stream, const float *samples, size_t length)
{
    for (; stream->is_open && length > 0; length--, samples += stream->count) {
        for (int index = 0; index < stream->count; index++) {
            bool is_missing = !edgeseg_is_sample(samples[index]);
            edgeseg_track_gap(lane_of(stream, index), is_missing);
            if (!is_missing) {
                edgeseg_levels_add(&stream->channels[index].levels.second, samples[index]);
            }
        }
        if (++stream->received == stream->second_ends) {
            end_second(stream);
        }
        resample(stream, samples);
    }
}

void edgeseg_flush(edgeseg_stream *stream)
{
    if (stream->is_open && stream->received > 0) {
        int64_t length = edgeseg_ceil((double)stream->received * EDGESEG_RATE / stream->config.rate_hz);
        for (int index = 0; index < stream->count; index++) {
            edgeseg_track_gap(lane_of(stream, index), false);
        }
        while (edgeseg_final(stream) < length + EDGESEG_ENGINE_RUN_OUT) {
            resample(stream, NULL);
        }
    }
    stream->is_open = false;
}

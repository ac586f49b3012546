/* Turns findings on the timeline into callbacks, in the source's time. */
#include "edgeseg_internal.h"

#define MS_PER_POSITION (1000 / EDGESEG_RATE)

static int index_of(edgeseg_lane lane)
{
    return (int)(lane.channel - lane.stream->channels);
}

void edgeseg_intervals_start(edgeseg_intervals *intervals)
{
    *intervals = (edgeseg_intervals){-1, -1, -1, -1};
}

/* Says whether the next sample is missing. */
void edgeseg_track_gap(edgeseg_lane lane, bool is_missing)
{
    const edgeseg_config *config = &lane.stream->config;
    edgeseg_intervals *own = &lane.channel->intervals;
    if (is_missing == (own->open_gap >= 0)) {
        return;
    }
    if (is_missing) {
        own->open_gap = lane.stream->received;
        return;
    }
    edgeseg_gap gap = {index_of(lane), own->open_gap, lane.stream->received};
    own->open_gap = -1;
    if ((float)(gap.end - gap.start) > EDGESEG_REPORTER_HIDING_GAP_S * (float)config->rate_hz) {
        own->first_gap = own->first_gap < 0 ? gap.start : own->first_gap;
        own->last_gap = gap.start;
    }
    if (config->on_gap) {
        config->on_gap(&gap, config->user);
    }
}

/* Samples since the last beat, or 0 if a gap may have hidden one. */
static uint32_t interval_to(edgeseg_intervals *own, int64_t sample)
{
    int64_t last = own->last_beat;
    own->last_beat = sample;
    if (own->first_gap >= 0 && own->first_gap < sample) {
        own->first_gap = own->last_gap < sample ? -1 : own->last_gap;
        return 0;
    }
    return last < 0 || sample - last > UINT32_MAX ? 0 : (uint32_t)(sample - last);
}

void edgeseg_report_beat(edgeseg_lane lane, const edgeseg_detection *found)
{
    const edgeseg_config *config = &lane.stream->config;
    int64_t received = lane.stream->received;
    int64_t sample = edgeseg_round(found->position * config->rate_hz / EDGESEG_RATE);
    edgeseg_beat beat = {index_of(lane), EDGESEG_CLIP(sample, 0, received - 1), received, 0, found->confidence};
    beat.rr = interval_to(&lane.channel->intervals, beat.sample);
    if (config->on_beat) {
        config->on_beat(&beat, config->user);
    }
}

/* A boundary lies halfway between the last sample of one label and the first of the next. */
void edgeseg_report_wave(edgeseg_lane lane, edgeseg_label kind, int64_t start, int64_t stop, float confidence)
{
    const edgeseg_config *config = &lane.stream->config;
    int64_t onset = MS_PER_POSITION * start - MS_PER_POSITION / 2;
    int64_t offset = MS_PER_POSITION * stop - MS_PER_POSITION / 2;
    int64_t now = (int64_t)((double)lane.stream->received * 1000 / config->rate_hz);
    edgeseg_wave wave = {index_of(lane), kind, EDGESEG_MAX(onset, 0), EDGESEG_MIN(offset, now), confidence};
    if (config->on_wave) {
        config->on_wave(&wave, config->user);
    }
}

void edgeseg_report_quality(edgeseg_lane lane, edgeseg_quality quality)
{
    const edgeseg_config *config = &lane.stream->config;
    quality.channel = index_of(lane);
    if (config->on_quality) {
        config->on_quality(&quality, config->user);
    }
}

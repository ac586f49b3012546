/* Turns findings on the timeline into callbacks, in the source's time. */
#include "edgeseg_internal.h"

#define SETTLED (EDGESEG_CONSENSUS ? REPORTER_SETTLED : BEATS_LONGEST)
#define ALL_CHANNELS NULL /* in place of a channel, for the consensus */

static int index_of(const edgeseg_stream *stream, const edgeseg_channel *channel)
{
    return (int)(channel - stream->channels);
}

static bool lacks_samples(const edgeseg_channel *channel, int first, int stop)
{
    uint8_t is_missing = false;
    for (int column = first; column < stop; column++) {
        is_missing |= channel->timeline.missing[column];
    }
    return is_missing;
}

#if EDGESEG_CONSENSUS
static bool every_witness_lacks_samples(const edgeseg_stream *stream, int first, int stop)
{
    for (const edgeseg_channel *channel = stream->channels; channel < stream->channels + stream->count;
         channel++) {
        if (edgeseg_is_witness(stream, channel) && !lacks_samples(channel, first, stop)) {
            return false;
        }
    }
    return true;
}
#endif

/* Whether, at some column, every channel that could have seen a beat is missing. */
static bool has_gap(const edgeseg_stream *stream, const edgeseg_channel *channel, int first, int stop)
{
#if EDGESEG_CONSENSUS
    if (channel == ALL_CHANNELS) {
        const bool is_possible = every_witness_lacks_samples(stream, first, stop);
        for (int column = first; is_possible && column < stop; column++) {
            if (every_witness_lacks_samples(stream, column, column + 1)) {
                return true;
            }
        }
        return false;
    }
#endif
    (void)stream;
    return lacks_samples(channel, first, stop);
}

static void look_for_gap(const edgeseg_stream *stream, const edgeseg_channel *channel,
                         edgeseg_intervals *intervals, int64_t upto)
{
    const int64_t unsettled = edgeseg_final(stream) - edgeseg_hop(stream) - SETTLED;
    const int first = edgeseg_column_of(stream, EDGESEG_MAX(intervals->last_position, unsettled));
    if (has_gap(stream, channel, first, edgeseg_column_of(stream, upto))) {
        intervals->last_sample = -1;
    }
}

/* Notes those that no later beat can precede, before the timeline forgets them. */
void edgeseg_remember_gaps(edgeseg_stream *stream)
{
    const int64_t upto = edgeseg_final(stream) - SETTLED;
    for (int index = 0; index < stream->count; index++) {
        look_for_gap(stream, &stream->channels[index], &stream->channels[index].intervals, upto);
    }
#if EDGESEG_CONSENSUS
    look_for_gap(stream, ALL_CHANNELS, &stream->vote.intervals, upto);
#endif
}

/* Moves `intervals` on to a beat. Returns the samples since the last one, or 0 if a gap may have hidden
 * another. */
static uint32_t interval_to(const edgeseg_stream *stream, const edgeseg_channel *channel,
                            edgeseg_intervals *intervals, double position)
{
    const int64_t nearest = edgeseg_round(position * edgeseg_slowed_rate(&stream->config) / EDGESEG_RATE);
    const int64_t sample = EDGESEG_CLIP(nearest, 0, stream->decoded.samples - 1), whole = (int64_t)position;
    look_for_gap(stream, channel, intervals, whole);
    const int64_t last = intervals->last_sample;
    *intervals = (edgeseg_intervals){whole, sample};
    return last < 0 || sample - last > UINT32_MAX ? 0 : (uint32_t)(sample - last);
}

void edgeseg_report_beat(edgeseg_stream *stream, edgeseg_channel *channel, const edgeseg_detection *found)
{
    const uint32_t rr = interval_to(stream, channel, &channel->intervals, found->position);
    const edgeseg_beat beat = {index_of(stream, channel), channel->intervals.last_sample,
                               stream->decoded.samples, rr, found->confidence};
    if (stream->config.on_beat) {
        stream->config.on_beat(&beat, stream->config.user);
    }
}

#if EDGESEG_CONSENSUS
void edgeseg_report_consensus(edgeseg_stream *stream, double position, float agreement, float confidence,
                              float quality)
{
    edgeseg_vote *vote = &stream->vote;
    const uint32_t interval = interval_to(stream, ALL_CHANNELS, &vote->intervals, position);
    const double rate =
        edgeseg_heart_rate_after(&vote->heart_rate, interval, confidence, quality, &stream->config);
    const edgeseg_consensus consensus = {vote->intervals.last_sample, rate, vote->best, agreement};
    if (stream->config.on_consensus) {
        stream->config.on_consensus(&consensus, stream->config.user);
    }
}
#endif

/* One for each true second: the worst of its slowed ones, so that a brief fault is not hidden. */
void edgeseg_report_quality(edgeseg_stream *stream, edgeseg_quality *quality)
{
#if EDGESEG_SUBJECTS
    const uint32_t time_scale = (uint32_t)edgeseg_time_scale(&stream->config),
                   slowed_second = quality->second;
    edgeseg_quality *worst = &stream->channels[quality->channel].worst;
    if ((slowed_second - 1) % time_scale == 0 || quality->score <= worst->score) {
        *worst = *quality;
    }
    if (slowed_second % time_scale != 0) {
        return;
    }
    *quality = *worst;
    quality->second = slowed_second / time_scale;
#endif
    if (stream->config.on_quality) {
        stream->config.on_quality(quality, stream->config.user);
    }
}

/* A boundary lies halfway between the last sample of one label and the first of the next. */
static int64_t boundary_ms(const edgeseg_stream *stream, int64_t position, float shift)
{
    const double ms_per_position = 1000.0 / EDGESEG_RATE / edgeseg_time_scale(&stream->config);
    return edgeseg_round(((double)position + (double)shift - 0.5) * ms_per_position);
}

void edgeseg_report_wave(edgeseg_stream *stream, edgeseg_channel *channel, const edgeseg_run *run,
                         float confidence)
{
    const edgeseg_refinement moves = edgeseg_refine_bounds(stream, channel, run);
    const int64_t onset = boundary_ms(stream, run->start, moves.later),
                  offset = boundary_ms(stream, run->stop, -moves.earlier);
    const int64_t now = (int64_t)((double)stream->decoded.samples * 1000 / stream->config.rate_hz);
    const edgeseg_wave wave = {index_of(stream, channel), run->kind, EDGESEG_MAX(onset, 0),
                               EDGESEG_MIN(offset, now), confidence};
    /* At the signal's very end, neither its offset nor its QRS has been seen. */
    const bool is_cut_p_wave =
        run->kind == EDGESEG_P && boundary_ms(stream, run->stop + WAVES_SHORTEST, -moves.earlier) > now;
    if (stream->config.on_wave && !is_cut_p_wave) {
        stream->config.on_wave(&wave, stream->config.user);
    }
}

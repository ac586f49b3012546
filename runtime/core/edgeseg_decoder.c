/* From the timeline to events: each step's beats, then its consensus, waves and quality. */
#include "edgeseg_internal.h"

static edgeseg_detection *next_unreported(edgeseg_channel *channel)
{
    return channel->beats.reported == channel->beats.found
               ? NULL
               : edgeseg_kept_beat(channel, channel->beats.reported);
}

static void report_beats_in_order(edgeseg_stream *stream)
{
    for (;;) {
        edgeseg_channel *owner = NULL;
        edgeseg_detection *earliest = NULL;
        for (int index = 0; index < stream->count; index++) {
            edgeseg_detection *beat = next_unreported(&stream->channels[index]);
            if (beat && (!earliest || beat->position < earliest->position)) {
                owner = &stream->channels[index];
                earliest = beat;
            }
        }
        if (!earliest) {
            return;
        }
        edgeseg_report_beat(stream, owner, earliest);
#if EDGESEG_CONSENSUS
        edgeseg_cast_vote(stream, owner, earliest);
#endif
        owner->beats.reported++;
    }
}

static void assess_second(edgeseg_stream *stream, const edgeseg_weights *weights)
{
    stream->seconds_assessed++;
    for (int index = 0; index < stream->count; index++) {
        edgeseg_quality quality =
            edgeseg_quality_assess(&stream->channels[index].meter, stream->seconds_assessed, weights);
        quality.channel = index;
#if EDGESEG_CONSENSUS
        edgeseg_note_score(&stream->channels[index].voter, quality.score);
#endif
        edgeseg_report_quality(stream, &quality);
    }
}

/* The second in which a signal ends is not whole, so it is not assessed. */
static void follow_quality(edgeseg_stream *stream, int64_t from, int64_t final,
                           const edgeseg_weights *weights)
{
    while (from < final) {
        const int64_t second_ends = ((int64_t)stream->seconds_assessed + 1) * EDGESEG_RATE;
        const int64_t upto = EDGESEG_MIN(final, second_ends);
        for (int index = 0; index < stream->count; index++) {
            edgeseg_quality_add(stream, &stream->channels[index], from, upto);
        }
        if (upto < second_ends || stream->seconds_assessed == stream->decoded.seconds) {
            return;
        }
        assess_second(stream, weights);
        from = upto;
    }
}

void edgeseg_decode(edgeseg_stream *stream, const edgeseg_weights *weights)
{
    const int64_t final = edgeseg_final(stream), unread = EDGESEG_MAX(final - edgeseg_hop(stream), 0);
    for (int index = 0; index < stream->count; index++) {
        edgeseg_find_beats(stream, &stream->channels[index], weights);
    }
    report_beats_in_order(stream);
#if EDGESEG_CONSENSUS
    edgeseg_count_ballots(stream);
#endif
    edgeseg_remember_gaps(stream);
    for (int index = 0; index < stream->count; index++) {
        edgeseg_find_waves(stream, &stream->channels[index], unread, final, weights);
    }
    follow_quality(stream, unread, final, weights);
}

/* Decides which candidates are beats: early when they are clear, otherwise once their samples are final. */
#include "edgeseg_internal.h"

void edgeseg_beats_start(edgeseg_beats *beats)
{
    beats->last = -BEATS_REFRACTORY;
    beats->decided = -1;
#if EDGESEG_INCREMENTAL
    beats->deferred = -1;
#endif
    edgeseg_judge_start(&beats->judge);
}

static void keep(edgeseg_stream *stream, edgeseg_channel *channel, const edgeseg_detection *beat)
{
    /* A wave that never ends would hold the beats back for ever. */
    if (channel->beats.found - channel->waves.next_beat == EDGESEG_KEPT_BEATS) {
        edgeseg_report_next_qrs(stream, channel);
    }
    *edgeseg_kept_beat(channel, channel->beats.found++) = *beat;
}

static void decide(edgeseg_stream *stream, edgeseg_channel *channel, const edgeseg_candidate *candidate,
                   const edgeseg_weights *weights)
{
    edgeseg_beats *own = &channel->beats;
    const int end = edgeseg_column_of(stream, stream->end);
    const bool is_final = candidate->start < edgeseg_column_of(stream, edgeseg_final(stream));
    const edgeseg_peak peak = edgeseg_pick_peak(&own->picker, candidate);
    const float place = edgeseg_exact_place(candidate, peak);
    const float age = (float)(end - candidate->start) - place;
    if (!is_final && age < (float)stream->look_ahead) {
        return;
    }
    edgeseg_detection beat = {.start = stream->origin + candidate->start,
                              .stop = stream->origin + candidate->stop};
    beat.position = (double)beat.start + (double)place;
    const float since = (float)(beat.position - own->last);
    const edgeseg_verdict verdict = edgeseg_judge_weigh(&own->judge, candidate, since, weights);
    const float early_confidence = age < BEATS_LONGEST_PR || edgeseg_is_incremental(stream)
                                       ? BEATS_CONFIDENCE_WITHIN_PR
                                       : BEATS_EARLY_CONFIDENCE;
    const float needed = is_final ? BEATS_FINAL_CONFIDENCE : early_confidence;
    if (!(verdict.confidence > needed) || since < edgeseg_refractory(edgeseg_judge_period(&own->judge))) {
        if (is_final) {
            own->decided = beat.stop;
            edgeseg_judge_reject(&own->judge, candidate, &verdict);
        }
#if EDGESEG_INCREMENTAL
        if (!is_final && edgeseg_is_incremental(stream)) {
            own->deferred = beat.stop;
        }
#endif
        return;
    }
    beat.confidence = verdict.confidence;
    beat.size = candidate->size;
    own->decided = beat.stop;
    own->last = beat.position;
    edgeseg_keep_peak(&own->picker, peak);
    edgeseg_judge_accept(&own->judge, candidate, since, &verdict);
    edgeseg_atrial_add(stream, channel, &beat);
    keep(stream, channel, &beat);
}

/* An incremental model has nothing new to say of a doubtful candidate until it is final. */
static bool is_deferred(const edgeseg_stream *stream, const edgeseg_channel *channel, int start, int final)
{
#if EDGESEG_INCREMENTAL
    return start >= final && stream->origin + start <= channel->beats.deferred;
#else
    (void)stream, (void)channel, (void)start, (void) final;
    return false;
#endif
}

void edgeseg_find_beats(edgeseg_stream *stream, edgeseg_channel *channel, const edgeseg_weights *weights)
{
    const int end = edgeseg_column_of(stream, stream->end),
              final = edgeseg_column_of(stream, edgeseg_final(stream));
    const int since = final - edgeseg_hop(stream) - BEATS_LONGEST;
    const int until =
        edgeseg_is_offline(stream) || edgeseg_is_left_out(stream) ? final : end - stream->look_ahead;
    const int decided =
        edgeseg_column_of(stream, EDGESEG_MAX(channel->beats.decided, stream->origin + since));
    edgeseg_candidate candidate;
    for (int from = since; edgeseg_next_run(&channel->timeline, from, end, &candidate);
         from = candidate.stop) {
        if (candidate.start > decided && candidate.start < until &&
            !is_deferred(stream, channel, candidate.start, final)) {
            edgeseg_measure(&channel->timeline, end, end + edgeseg_delay(stream), &candidate);
            decide(stream, channel, &candidate, weights);
        }
    }
}

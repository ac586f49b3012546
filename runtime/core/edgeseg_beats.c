/* Decides which candidates are beats: early when they are clear, otherwise once their samples are final. */
#include "edgeseg_internal.h"

void edgeseg_beats_start(edgeseg_beats *beats)
{
    beats->last = -EDGESEG_BEATS_REFRACTORY;
    beats->decided = -1;
    edgeseg_judge_start(&beats->judge);
}

static void decide(edgeseg_lane lane, const edgeseg_candidate *candidate)
{
    edgeseg_beats *own = &lane.channel->beats;
    bool is_final = candidate->start < edgeseg_final(lane.stream);
    edgeseg_peak peak = edgeseg_pick_peak(&own->picker, candidate);
    double position = edgeseg_exact_position(lane, candidate, peak);
    double age = (double)lane.stream->end - position;
    if (!is_final && age < lane.stream->look_ahead) {
        return;
    }
    float since = (float)(position - own->last);
    edgeseg_opinion opinion = edgeseg_judge_weigh(&own->judge, candidate, since);
    float early = age < EDGESEG_BEATS_YOUNG ? EDGESEG_BEATS_YOUNG_CONFIDENCE : EDGESEG_BEATS_EARLY_CONFIDENCE;
    float needed = is_final ? EDGESEG_BEATS_FINAL_CONFIDENCE : early;
    if (!(opinion.confidence > needed) || since < EDGESEG_BEATS_REFRACTORY) {
        if (is_final) {
            own->decided = candidate->stop;
            edgeseg_judge_reject(&own->judge, candidate);
        }
        return;
    }
    edgeseg_detection beat = {position, candidate->start, candidate->stop, opinion.confidence, candidate->log_size};
    edgeseg_judge_accept(&own->judge, candidate, since, &opinion);
    own->decided = candidate->stop;
    own->last = position;
    edgeseg_keep_peak(&own->picker, peak);
    edgeseg_waves_add_beat(&lane.channel->waves, &beat);
    edgeseg_quality_add_beat(&lane.channel->meter, &beat);
    edgeseg_report_beat(lane, &beat);
}

void edgeseg_find_beats(edgeseg_lane lane)
{
    const int64_t final = edgeseg_final(lane.stream);
    const int64_t since = (lane.stream->windows > 1 ? final - EDGESEG_HOP : 0) - EDGESEG_BEATS_LONGEST;
    const int64_t ripe = lane.stream->end - lane.stream->look_ahead;
    const int64_t decided = EDGESEG_MAX(lane.channel->beats.decided, since);
    edgeseg_candidate candidate;
    for (int64_t from = since; edgeseg_next_run(lane, from, &candidate); from = candidate.stop) {
        if (candidate.start > decided && candidate.start < ripe) {
            edgeseg_measure(lane, &candidate);
            decide(lane, &candidate);
        }
    }
}

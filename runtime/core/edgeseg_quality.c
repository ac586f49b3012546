/* Each channel's quality, second by second. */
#include "edgeseg_internal.h"

static void add_beat(edgeseg_meter *meter, const edgeseg_detection *beat)
{
    const float change = edgeseg_log(beat->size) - meter->log_size;
    meter->beats = QUALITY_BEAT_FADE * meter->beats + 1;
    meter->log_size += edgeseg_abs(change) > QUALITY_NEW_SCALE ? change : change / meter->beats;
    meter->beat_uncertainty += (1 - beat->confidence - meter->beat_uncertainty) / meter->beats;
    meter->last_beat = beat->position;
}

/* Columns from `stop` on only fill up the lanes, and count for nothing. */
EDGESEG_VECTORISED static void add_columns(edgeseg_meter *meter, const edgeseg_timeline *timeline, int from,
                                           int stop)
{
    enum { UNDECIDED, IN_QRS, SLOPE_AT_REST, AT_REST, TOP, LABELLED, SUMS = LABELLED + 3 };
    float sums[SUMS][LANES] = {{0}};
    for (int first = from; first < stop; first += LANES) {
        EDGESEG_EACH_LANE(lane) {
            const float counts = first + lane < stop;
            float classes[4];
            edgeseg_probabilities_at(timeline, first + lane, classes);
            const float qrs = counts * classes[EDGESEG_QRS], at_rest = counts * classes[EDGESEG_NONE];
            float top = classes[EDGESEG_NONE];
            for (int wave = EDGESEG_P; wave <= EDGESEG_T; wave++) {
                top = EDGESEG_MAX(top, classes[wave]);
            }
            for (int wave = EDGESEG_P; wave <= EDGESEG_T; wave++) {
                sums[LABELLED + wave - EDGESEG_P][lane] += classes[wave] > top - TIMELINE_TIE ? counts : 0;
            }
            sums[TOP][lane] += counts * top;
            sums[UNDECIDED][lane] += qrs * (1 - qrs);
            sums[IN_QRS][lane] += qrs;
            sums[SLOPE_AT_REST][lane] += at_rest * edgeseg_slope_at(timeline, first + lane);
            sums[AT_REST][lane] += at_rest;
        }
    }
    meter->second.undecided += edgeseg_total(sums[UNDECIDED]);
    meter->second.in_qrs += edgeseg_total(sums[IN_QRS]);
    meter->second.slope_at_rest += edgeseg_total(sums[SLOPE_AT_REST]);
    meter->second.at_rest += edgeseg_total(sums[AT_REST]);
    meter->now.top += edgeseg_total(sums[TOP]);
    for (int wave = 0; wave < 3; wave++) {
        meter->now.labelled[wave] += (int)edgeseg_total(sums[LABELLED + wave]);
    }
}

/* Takes in the beats and the final labels up to a position within the second that is assessed next. */
void edgeseg_quality_add(const edgeseg_stream *stream, edgeseg_channel *channel, int64_t from, int64_t upto)
{
    edgeseg_meter *meter = &channel->meter;
    add_columns(meter, &channel->timeline, edgeseg_column_of(stream, from), edgeseg_column_of(stream, upto));
    while (meter->next_beat != channel->beats.found &&
           edgeseg_kept_beat(channel, meter->next_beat)->position < (double)upto) {
        add_beat(meter, edgeseg_kept_beat(channel, meter->next_beat++));
    }
}

/* The published score, over the last two seconds. */
static float heartbeat_score(const edgeseg_tally *now, const edgeseg_tally *before)
{
    float outside = 0;
    for (int wave = 0; wave < 3; wave++) {
        const float share =
            (float)(now->labelled[wave] + before->labelled[wave]) * (100.0f / (2 * EDGESEG_RATE));
        const float least = edgeseg_usual_shares[2 * wave], most = edgeseg_usual_shares[2 * wave + 1];
        outside += edgeseg_abs(share - edgeseg_clip(share, least, most));
    }
    const float mean_top = (now->top + before->top) / (2 * EDGESEG_RATE);
    return QUALITY_CERTAINTY_WEIGHT * mean_top +
           QUALITY_SHARES_WEIGHT / (1 + QUALITY_SHARES_PENALTY * outside);
}

static float score(edgeseg_meter *meter, const edgeseg_weights *weights)
{
    edgeseg_sums *sums = &meter->faded;
    const edgeseg_sums *second = &meter->second;
    const float relative_slope = second->slope_at_rest / edgeseg_exp(meter->log_size);
    sums->undecided = QUALITY_FADE * sums->undecided + second->undecided;
    sums->in_qrs = QUALITY_FADE * sums->in_qrs + second->in_qrs;
    sums->slope_at_rest = QUALITY_FADE * sums->slope_at_rest + EDGESEG_MIN(relative_slope, second->at_rest);
    sums->at_rest = QUALITY_FADE * sums->at_rest + second->at_rest;
    const float qrs_uncertainty =
        edgeseg_log((sums->undecided + QUALITY_LEAST_QRS_UNCERTAINTY) / (sums->in_qrs + 1));
    const float roughness = edgeseg_log(sums->slope_at_rest / (sums->at_rest + 1) + QUALITY_LEAST_ROUGHNESS);
    const float beat_uncertainty = edgeseg_log(meter->beat_uncertainty + QUALITY_LEAST_BEAT_UNCERTAINTY);
    const float symptoms[EDGESEG_QUALITY_WEIGHTS] = {1, qrs_uncertainty, roughness, beat_uncertainty};
    return edgeseg_logistic(edgeseg_dot(weights->quality, symptoms, EDGESEG_QUALITY_WEIGHTS));
}

edgeseg_quality edgeseg_quality_assess(edgeseg_meter *meter, uint32_t second, const edgeseg_weights *weights)
{
    const edgeseg_status fault = (edgeseg_status)meter->faults.of_second[second % EDGESEG_KEPT_SECONDS];
    edgeseg_quality quality = {0, second, 0, 0, EDGESEG_NO_HEARTBEAT};
    if (meter->beats > 0 && (double)second * EDGESEG_RATE - meter->last_beat < QUALITY_SILENCE) {
        quality.score = score(meter, weights);
        quality.status = quality.score >= QUALITY_GOOD ? EDGESEG_GOOD : EDGESEG_NOISY;
    } else {
        meter->faded = (edgeseg_sums){0};
        meter->beats = meter->log_size = meter->beat_uncertainty = 0;
    }
    if (fault != EDGESEG_GOOD) {
        quality.status = fault;
        quality.score *= fault == EDGESEG_SATURATED ? QUALITY_SATURATED_SHARE : 0;
    }
    if (fault != EDGESEG_FLAT && fault != EDGESEG_LEAD_OFF) {
        quality.heartbeat_score = heartbeat_score(&meter->now, second > 1 ? &meter->before : &meter->now);
    }
    meter->before = meter->now;
    meter->now = (edgeseg_tally){0};
    meter->second = (edgeseg_sums){0};
    return quality;
}

/* Weighs a candidate against what its channel has shown so far: a template, a size and a rhythm. */
#include "edgeseg_internal.h"

#define LENGTH EDGESEG_TEMPLATE_LENGTH
#define LEAST_LENGTH 1e-20f /* keeps a shape of zeros from being divided by zero */

void edgeseg_judge_start(edgeseg_judge *judge)
{
    *judge = (edgeseg_judge){.scatter = JUDGE_FIRST_SCATTER};
}

static float limited(float value, float limit)
{
    return edgeseg_clip(value, -limit, limit);
}

static edgeseg_verdict compare(const edgeseg_judge *judge, const edgeseg_candidate *candidate)
{
    edgeseg_verdict verdict = {.slopes = candidate->slopes + JUDGE_MAX_LAG};
    float overlap = 0;
    for (int lag = 0; judge->has_template && lag <= 2 * JUDGE_MAX_LAG; lag++) {
        const float shifted = edgeseg_dot(candidate->slopes + lag, judge->template_shape, LENGTH);
        if (lag == 0 || shifted > overlap) {
            overlap = shifted;
            verdict.slopes = candidate->slopes + lag;
        }
    }
    verdict.length = edgeseg_sqrt(edgeseg_dot(verdict.slopes, verdict.slopes, LENGTH)) + LEAST_LENGTH;
    verdict.correlation = EDGESEG_MAX(overlap / verdict.length, 0);
    verdict.log_strength = edgeseg_log(verdict.length * candidate->steepest);
    return verdict;
}

static float timeliness(const edgeseg_judge *judge, float since)
{
    const float periods = since / edgeseg_exp(judge->log_period);
    const float nearest = (float)(int)edgeseg_clip(periods + 0.5f, 1, JUDGE_MOST_PERIODS);
    const float spread = (JUDGE_LEAST_SPREAD + judge->scatter) * edgeseg_sqrt(nearest);
    const float error = (periods - nearest) / spread;
    return edgeseg_exp(-error * error / 2) * JUDGE_ON_TIME_GAIN / (JUDGE_ON_TIME_SPREAD + spread);
}

/* A sure beat of the template's very shape, but of quite another size, means a new gain. */
static void follow_gain(edgeseg_judge *judge, const edgeseg_candidate *candidate,
                        const edgeseg_verdict *verdict)
{
    const float change = verdict->log_strength - judge->log_strength;
    const bool is_same_beat = verdict->correlation > JUDGE_ALIKE && candidate->probability > JUDGE_CONFIDENT;
    if (is_same_beat && edgeseg_abs(change) > JUDGE_MAX_LOG_STRENGTH_RATIO) {
        judge->log_strength += change;
        judge->log_small_size += change;
    }
}

edgeseg_verdict edgeseg_judge_weigh(edgeseg_judge *judge, const edgeseg_candidate *candidate, float since,
                                    const edgeseg_weights *weights)
{
    if (since > JUDGE_MEMORY && judge->beats) {
        edgeseg_judge_start(judge);
    }
    edgeseg_verdict verdict = compare(judge, candidate);
    follow_gain(judge, candidate, &verdict);
    const float established = judge->established, uncertainty = judge->uncertainty;
    const float probability =
        edgeseg_clip(candidate->probability, JUDGE_LEAST_PROBABILITY, JUDGE_MOST_PROBABILITY);
    const float fit = verdict.correlation * verdict.correlation;
    const float excess =
        established * limited(verdict.log_strength - judge->log_strength, JUDGE_MAX_LOG_STRENGTH_RATIO);
    const float shortfall =
        edgeseg_log(JUDGE_MIN_RELATIVE_SIZE) + judge->log_small_size - edgeseg_log(candidate->size);
    const float undersized =
        judge->steadiness * edgeseg_clip(JUDGE_SHORTFALL_GAIN * shortfall, 0, 1) * (1 - fit * fit * fit);
    const float on_time = judge->beats > 1 ? established * timeliness(judge, since) : 0;
    const float evidence[EDGESEG_JUDGE_WEIGHTS] = {
        1,
        edgeseg_log(probability / (1 - probability)),
        established,
        EDGESEG_MAX(-excess, 0),
        EDGESEG_MAX(excess, 0),
        undersized,
        on_time,
        uncertainty,
        uncertainty * established * (fit - JUDGE_NEUTRAL_FIT),
        uncertainty * on_time,
    };
    verdict.confidence = edgeseg_logistic(edgeseg_dot(weights->judge, evidence, EDGESEG_JUDGE_WEIGHTS));
    return verdict;
}

float edgeseg_judge_period(const edgeseg_judge *judge)
{
    return judge->beats > JUDGE_BEATS_FOR_PERIOD ? edgeseg_exp(judge->log_period) : JUDGE_MEMORY;
}

static void follow_size(edgeseg_judge *judge, float log_size)
{
    const float change = log_size - judge->log_small_size;
    if (!judge->beats) {
        judge->log_small_size = log_size;
    } else if (change < 0) {
        judge->log_small_size += JUDGE_SIZE_FALL_RATE * change;
    } else {
        judge->log_small_size += JUDGE_SIZE_RISE_RATE * EDGESEG_MIN(change, 1);
    }
}

static void follow_rhythm(edgeseg_judge *judge, float error)
{
    if (judge->beats == 1) {
        judge->log_period += error;
        return;
    }
    const float rate = EDGESEG_MAX(JUDGE_RHYTHM_RATE, 1.0f / (float)judge->beats);
    const float most =
        EDGESEG_MIN(JUDGE_SCATTER_GROWTH * judge->scatter + JUDGE_SCATTER_STEP, JUDGE_MAX_SCATTER);
    judge->log_period += rate * limited(error, JUDGE_PERIOD_PULL * judge->scatter + JUDGE_PERIOD_STEP);
    judge->scatter += JUDGE_RHYTHM_RATE * (limited(edgeseg_abs(error), most) - judge->scatter);
}

static void blend_template(edgeseg_judge *judge, const edgeseg_verdict *beat, float rate)
{
    float *shape = judge->template_shape;
    for (int at = 0; at < LENGTH; at++) {
        shape[at] += rate * (beat->slopes[at] / beat->length - shape[at]);
    }
    const float length = edgeseg_sqrt(edgeseg_dot(shape, shape, LENGTH)) + LEAST_LENGTH;
    for (int at = 0; at < LENGTH; at++) {
        shape[at] /= length;
    }
}

static void set_template(edgeseg_judge *judge, const edgeseg_verdict *beat)
{
    blend_template(judge, beat, 1);
    judge->log_strength = beat->log_strength;
    judge->mismatches = 0;
    judge->has_template = true;
}

static void follow_shape(edgeseg_judge *judge, const edgeseg_verdict *beat, bool matches)
{
    if (judge->beats == 1 || judge->mismatches >= JUDGE_MISMATCHES_TO_RESET) {
        set_template(judge, beat);
    } else if (matches) {
        const float rate = EDGESEG_MAX(JUDGE_TEMPLATE_RATE, 1.0f / (float)judge->beats);
        blend_template(judge, beat, rate);
        judge->log_strength +=
            rate * limited(beat->log_strength - judge->log_strength, JUDGE_MAX_LOG_STRENGTH_STEP);
    }
}

/* Like candidates in a row show a heartbeat, even if the network is sure of none of them. */
void edgeseg_judge_reject(edgeseg_judge *judge, const edgeseg_candidate *candidate,
                          const edgeseg_verdict *verdict)
{
    judge->uncertainty += JUDGE_UNCERTAINTY_RATE * candidate->probability * (1 - judge->uncertainty);
    if (!(candidate->probability > JUDGE_PLAUSIBLE)) {
        return;
    }
    if (verdict->correlation > JUDGE_ALIKE &&
        edgeseg_abs(verdict->log_strength - judge->log_strength) < JUDGE_ALIKE_LOG_STRENGTH) {
        judge->established = limited(judge->established + JUDGE_ESTABLISHED_BY_REPEAT, 1);
    } else if (!judge->beats) {
        set_template(judge, verdict);
        judge->established = 0;
    }
}

void edgeseg_judge_accept(edgeseg_judge *judge, const edgeseg_candidate *candidate, float since,
                          const edgeseg_verdict *verdict)
{
    const bool is_confident = candidate->probability > JUDGE_CONFIDENT,
               matches = verdict->correlation > JUDGE_MATCH;
    const float uncertainty = EDGESEG_MIN(JUDGE_UNCERTAINTY_GAIN * (1 - candidate->probability), 1);
    const float step = matches ? JUDGE_ESTABLISHED_BY_MATCH : JUDGE_ESTABLISHED_BY_MISMATCH;
    judge->uncertainty += JUDGE_UNCERTAINTY_RATE * (uncertainty - judge->uncertainty);
    judge->established = limited(judge->established + step * verdict->confidence, 1);
    judge->steadiness +=
        JUDGE_STEADINESS_RATE * ((is_confident && matches ? 1.0f : 0.0f) - judge->steadiness);
    follow_size(judge, edgeseg_log(candidate->size));
    if (judge->beats) {
        follow_rhythm(judge, edgeseg_log(since) - judge->log_period);
    }
    if (judge->beats < INT16_MAX) { /* by then their number no longer matters */
        judge->beats++;
    }
    judge->mismatches = (int16_t)(matches ? 0 : judge->mismatches + is_confident);
    follow_shape(judge, verdict, matches);
}

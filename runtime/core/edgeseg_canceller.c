/* Cancels mains hum sample by sample: it listens for a steady tone, and subtracts an oscillator for each
 * harmonic. It works on the signal's slope. */
#include <string.h>

#include "edgeseg_tones.h"

#if EDGESEG_INCREMENTAL

static edgeseg_complex turn_of(float hertz, int samples)
{
    return edgeseg_unit(hertz * (float)samples / EDGESEG_RATE);
}

static bool is_in_heart_band(float hertz)
{
    return edgeseg_abs(hertz) < MAINS_HEART_BAND_HZ;
}

static void start_listener(edgeseg_canceller *own, float true_hertz, const edgeseg_config *config)
{
    const float time_scale = (float)edgeseg_time_scale(config), nominal = true_hertz / time_scale;
    float shifts[2] = {0};
    const int places = edgeseg_aliases(nominal, own->rate, shifts);
    if (places > 0 && edgeseg_abs(nominal + shifts[0]) * time_scale >= MAINS_LOWEST_HEARD_HZ) {
        edgeseg_listener *listener = &own->listeners[own->listener_count++];
        listener->nominal = nominal;
        listener->hertz = nominal + shifts[0];
        listener->rotor = turn_of(listener->hertz, 1);
        listener->unwinding = turn_of(-listener->hertz, own->length);
    }
}

void edgeseg_canceller_start(edgeseg_canceller *own, const edgeseg_config *config)
{
    memset(own, 0, sizeof *own);
    own->rate = (float)edgeseg_slowed_rate(config);
    own->length = MAINS_SEGMENT * edgeseg_time_scale(config);
    own->is_whole = true;
    if (config->mains == EDGESEG_MAINS_AUTO || config->mains == EDGESEG_MAINS_50) {
        start_listener(own, 50, config);
    }
    if (config->mains == EDGESEG_MAINS_AUTO || config->mains == EDGESEG_MAINS_60) {
        start_listener(own, 60, config);
    }
}

/* Phase alone votes, so that one QRS or pacing spike cannot outweigh steady hum. */
static void end_listening(const edgeseg_canceller *own, edgeseg_listener *listener, int pairs)
{
    const float gain = own->total_slope > 0 ? 2 / own->total_slope : 0;
    const edgeseg_complex phasor = {(listener->last - listener->before_last * listener->rotor.re) * gain,
                                    listener->before_last * listener->rotor.im * gain};
    edgeseg_complex before = {listener->direction.re, -listener->direction.im};
    const bool is_low = is_in_heart_band(listener->hertz);
    const float least = is_low ? CANCELLER_MIN_AMPLITUDE_IN_HEART_BAND : CANCELLER_MIN_AMPLITUDE;
    listener->last = listener->before_last = 0;
    const float strength = edgeseg_length(phasor), size_before = listener->size;
    const float size = listener->size = strength * own->total_slope,
                to_unit = strength > least ? 1 / strength : 0;
    if (is_low && EDGESEG_MAX(size, size_before) > CANCELLER_MOST_SWELL * EDGESEG_MIN(size, size_before)) {
        before = (edgeseg_complex){0, 0};
    }
    listener->direction = (edgeseg_complex){phasor.re * to_unit, phasor.im * to_unit};
    if (pairs == 0) {
        return;
    }
    const edgeseg_complex turn =
        edgeseg_times(edgeseg_times(listener->direction, before), listener->unwinding);
    listener->mean_turn.re += (turn.re - listener->mean_turn.re) / (float)pairs;
    listener->mean_turn.im += (turn.im - listener->mean_turn.im) / (float)pairs;
    listener->steadiness = edgeseg_length(listener->mean_turn);
    if (listener->steadiness >= CANCELLER_UNSTEADY) { /* the angle is costly, and otherwise of no use */
        const float turns = edgeseg_angle(listener->mean_turn);
        listener->off_hz = turns * EDGESEG_RATE / (float)own->length;
        if (is_low && edgeseg_abs(turns) * EDGESEG_RATE / MAINS_SEGMENT > MAINS_MOST_OFF_IN_HEART_BAND_HZ) {
            listener->steadiness = 0;
        }
    }
}

static void choose_listener(edgeseg_canceller *own)
{
    own->followed = NULL;
    for (edgeseg_listener *each = own->listeners; each < own->listeners + own->listener_count; each++) {
        if (each->steadiness > CANCELLER_STEADY && (!own->followed || each->size > own->followed->size)) {
            own->followed = each;
        }
    }
    memset(own->oscillators, 0, (size_t)own->oscillator_count * sizeof *own->oscillators);
    own->oscillator_count = own->age = 0;
    own->total_gain = 0;
}

static void tune(edgeseg_canceller *own)
{
    const float nominal = own->followed->nominal, frequency = nominal + own->followed->off_hz;
    edgeseg_harmonic *oscillator = own->oscillators;
    for (int harmonic = 1; harmonic <= MAINS_HARMONICS; harmonic++) {
        float shifts[2];
        const int places = edgeseg_aliases((float)harmonic * nominal, own->rate, shifts);
        for (int place = 0; place < places; place++, oscillator++) {
            const float hertz = (float)harmonic * frequency + shifts[place];
            oscillator->rotor = turn_of(hertz, 1);
            oscillator->gain = is_in_heart_band(hertz) ? CANCELLER_GAIN_IN_HEART_BAND : CANCELLER_GAIN;
            if (own->age < CANCELLER_SETTLING) {
                oscillator->gain = CANCELLER_FIRST_GAIN * MAINS_SEGMENT / (float)own->length;
            }
        }
    }
    own->oscillator_count = (int)(oscillator - own->oscillators);
    const float most = CANCELLER_MOST_TOTAL_GAIN / (float)own->oscillator_count;
    own->total_gain = 0;
    while (oscillator-- > own->oscillators) {
        oscillator->gain = EDGESEG_MIN(oscillator->gain, most);
        own->total_gain += oscillator->gain;
    }
}

static void end_segment(edgeseg_canceller *own)
{
    own->whole_segments = own->is_whole ? EDGESEG_MIN(own->whole_segments + 1, 2) : 0;
    const bool is_pair = own->whole_segments == 2;
    const bool is_narrow = own->followed && is_in_heart_band(own->followed->hertz);
    own->pairs =
        EDGESEG_MIN(own->pairs + is_pair, is_narrow ? CANCELLER_MEMORY_IN_HEART_BAND : CANCELLER_MEMORY);
    for (int index = 0; index < own->listener_count; index++) {
        end_listening(own, &own->listeners[index], is_pair * own->pairs);
    }
    if (!own->followed || own->followed->steadiness < CANCELLER_UNSTEADY) {
        choose_listener(own);
    }
    if (own->followed) {
        tune(own);
        const bool is_dominant = own->total_slope > CANCELLER_DOMINANT * own->mean_error * (float)own->length;
        own->has_just_settled = own->age == CANCELLER_SETTLING && is_dominant;
        own->age = EDGESEG_MIN(own->age + 1, CANCELLER_SETTLING + 1);
    }
}

static void advance(edgeseg_canceller *own, float error)
{
    own->expected = 0;
    for (edgeseg_harmonic *each = own->oscillators; each < own->oscillators + own->oscillator_count; each++) {
        each->value.re += each->gain * error;
        each->value = edgeseg_times(each->value, each->rotor);
        own->expected += each->value.re;
    }
    own->has_just_settled = false;
    if (++own->filled == own->length) {
        end_segment(own);
        own->expected = own->age > 1 ? own->expected : 0; /* the oscillators are new, or there are none */
        own->filled = 0;
        own->total_slope = 0;
        own->is_whole = true;
    }
}

float edgeseg_cancel_hum(edgeseg_canceller *own, float slope)
{
    for (edgeseg_listener *each = own->listeners; each < own->listeners + own->listener_count; each++) {
        const float next = slope + 2 * each->rotor.re * each->last - each->before_last;
        each->before_last = each->last;
        each->last = next;
    }
    own->total_slope += edgeseg_abs(slope);
    const float error = slope - own->expected, limit = CANCELLER_ERROR_LIMIT * own->mean_error;
    const float clipped = own->oscillator_count && limit > 0 ? EDGESEG_CLIP(error, -limit, limit) : error;
    own->mean_error += CANCELLER_ERROR_RATE * (edgeseg_abs(clipped) - own->mean_error);
    own->mean_error = own->mean_error > CONDITION_LEAST_SCALE ? own->mean_error : 0;
    /* Half of each correction is taken off at once, which leaves slow waves just as they were. */
    const float cleaned = error - clipped * own->total_gain * 0.5f;
    advance(own, clipped);
    return cleaned;
}

float edgeseg_coast_over_hum(edgeseg_canceller *own)
{
    const float expected = own->expected;
    own->is_whole = false;
    advance(own, 0);
    return expected;
}

#endif

/* Tones: where those of the mains land, and measuring one or taking it from a window. */
#ifndef EDGESEG_TONES_H
#define EDGESEG_TONES_H

#include "edgeseg_internal.h"

/* Where a tone can land after sampling, as shifts in hertz, the nearer to zero first. Returns how many.
 * The resampler passes less than the rate, so there are at most two, however often the tone is folded. */
static inline int edgeseg_aliases(float tone, float rate, float shifts[2])
{
    const float limit = MAINS_STOPBAND * RESAMPLE_CUTOFF * EDGESEG_MIN(rate, EDGESEG_RATE);
    const float below = -rate * (float)(int)(tone / rate), above = below - rate;
    const bool is_above_nearer = tone + below > -(tone + above);
    const float both[] = {is_above_nearer ? above : below, is_above_nearer ? below : above};
    int count = 0;
    for (int index = 0; index < 2; index++) {
        const float alias = edgeseg_abs(tone + both[index]);
        if (alias > MAINS_LOWEST_TONE_HZ && alias < limit) {
            shifts[count++] = both[index];
        }
    }
    return count;
}

/* Adds the size and phase, in each segment, of a tone that turns by `angle` a sample. */
void edgeseg_probe(const float *trace, float angle, edgeseg_complex phasors[MAINS_SEGMENTS]);

/* The middle of the samples that are present, and the sum of their squared distances from it. */
typedef struct {
    float middle, spread;
} edgeseg_presence;

edgeseg_presence edgeseg_presence_of(const edgeseg_workspace *work);

/* Fits a level and a slope to the tone in the trace. If it is over `least` mean magnitudes, takes it from
 * both the trace and the samples, and returns true. */
bool edgeseg_remove_tone(edgeseg_workspace *work, float hertz, edgeseg_presence present, float least);

/* Turns WINDOW samples into the magnitudes of their WINDOW / 2 + 1 frequencies. */
void edgeseg_to_spectrum(float *values);

/* A cosine and a sine at LANES samples in a row. */
typedef struct {
    float cosine[LANES], sine[LANES];
    edgeseg_complex stride;
} edgeseg_oscillator;

static inline edgeseg_oscillator edgeseg_oscillator_of(edgeseg_complex step)
{
    edgeseg_oscillator tone = {{0}, {0}, {1, 0}};
    for (int lane = 0; lane < LANES; lane++) {
        tone.cosine[lane] = tone.stride.re;
        tone.sine[lane] = tone.stride.im;
        tone.stride = edgeseg_times(tone.stride, step);
    }
    return tone;
}

static inline void edgeseg_advance(edgeseg_oscillator *tone, int lane)
{
    const edgeseg_complex next =
        edgeseg_times((edgeseg_complex){tone->cosine[lane], tone->sine[lane]}, tone->stride);
    tone->cosine[lane] = next.re;
    tone->sine[lane] = next.im;
}

/* From both the trace and the samples. Its size is `level` at `middle`, and grows by `slope` a sample. */
static inline void edgeseg_subtract_tone(edgeseg_workspace *work, edgeseg_oscillator tone,
                                         edgeseg_complex level, edgeseg_complex slope, float middle)
{
    edgeseg_window *window = &work->window;
    const float scale = window->scale;
    for (int first = 0; first < WINDOW; first += LANES) {
        EDGESEG_EACH_LANE(lane) {
            const int at = first + lane;
            const float ramp = (float)at - middle, is_present = (float)(1 - window->missing[at]);
            const float in_phase = (level.re + slope.re * ramp) * tone.cosine[lane];
            const float across = (level.im + slope.im * ramp) * tone.sine[lane];
            const float value = is_present * (in_phase + across);
            window->trace[at] -= value;
            work->centred[at] -= (edgeseg_real)(value * scale);
            edgeseg_advance(&tone, lane);
        }
    }
}

#endif

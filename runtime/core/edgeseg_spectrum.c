/* The spectrum of a window, in place: a fast Fourier transform of its samples taken in pairs. */
#include "edgeseg_tones.h"

#if EDGESEG_INTERFERENCE

#define PAIRS (WINDOW / 2)

static edgeseg_complex pair_at(const float *values, int index)
{
    return (edgeseg_complex){values[2 * index], values[2 * index + 1]};
}

static void set_pair(float *values, int index, float re, float im)
{
    values[2 * index] = re;
    values[2 * index + 1] = im;
}

static void reverse_the_bits_of_places(float *values)
{
    for (int index = 1, reversed = 0; index < PAIRS; index++) {
        int bit = PAIRS;
        do {
            bit /= 2;
            reversed ^= bit;
        } while (!(reversed & bit));
        if (index < reversed) {
            const edgeseg_complex one = pair_at(values, index), other = pair_at(values, reversed);
            set_pair(values, index, other.re, other.im);
            set_pair(values, reversed, one.re, one.im);
        }
    }
}

/* Cooley and Tukey's, of radix 2. */
static void transform_pairs(float *values)
{
    reverse_the_bits_of_places(values);
    for (int half = 1; half < PAIRS; half *= 2) {
        const edgeseg_complex step = edgeseg_unit(-0.5f / (float)half);
        edgeseg_complex twiddle = {1, 0};
        for (int first = 0; first < half; first++, twiddle = edgeseg_times(twiddle, step)) {
            for (int index = first; index < PAIRS; index += 2 * half) {
                const edgeseg_complex even = pair_at(values, index);
                const edgeseg_complex odd = edgeseg_times(pair_at(values, index + half), twiddle);
                set_pair(values, index, even.re + odd.re, even.im + odd.im);
                set_pair(values, index + half, even.re - odd.re, even.im - odd.im);
            }
        }
    }
}

void edgeseg_to_spectrum(float *values)
{
    transform_pairs(values);
    const float lowest = edgeseg_abs(values[0] + values[1]), highest = edgeseg_abs(values[0] - values[1]);
    const edgeseg_complex step = edgeseg_unit(-1.0f / WINDOW);
    edgeseg_complex twiddle = step;
    /* A bin and its mirror image hold the spectra of the even and of the odd samples between them. */
    for (int bin = 1; bin <= PAIRS / 2; bin++, twiddle = edgeseg_times(twiddle, step)) {
        const edgeseg_complex own = pair_at(values, bin), mirror = pair_at(values, PAIRS - bin);
        const edgeseg_complex even = {own.re + mirror.re, own.im - mirror.im};
        const edgeseg_complex odd =
            edgeseg_times((edgeseg_complex){own.im + mirror.im, mirror.re - own.re}, twiddle);
        values[2 * bin] = edgeseg_length((edgeseg_complex){even.re + odd.re, even.im + odd.im}) / 2;
        values[2 * (PAIRS - bin)] = edgeseg_length((edgeseg_complex){even.re - odd.re, even.im - odd.im}) / 2;
    }
    for (int bin = 1; bin < PAIRS; bin++) {
        values[bin] = values[2 * bin];
    }
    values[0] = lowest;
    values[PAIRS] = highest;
}

#endif

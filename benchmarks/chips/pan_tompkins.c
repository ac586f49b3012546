/* The baseline: a detector after Pan and Tompkins (1985), behind edgeseg's own interface, so that the same
 * firmware feeds it and counts its instructions. It takes one channel at 250 Hz, and finds only beats. */
#include <string.h>

#include "edgeseg.h"

#define RING 64 /* a power of two, longer than any filter */
#define LOW_PASS 7
#define HIGH_PASS 40
#define INTEGRATION 38
#define FILTER_DELAY (LOW_PASS - 1 + HIGH_PASS / 2)
#define REFRACTORY 50
#define T_WAVE 90
#define LEARNING 500
#define COUNTS_A_UNIT 200 /* it works in whole numbers, on a signal in millivolts */

typedef struct {
    int32_t height, slope, position;
} peak;

static struct {
    int32_t raw[RING], low[RING], band[RING], squared[RING];
    int32_t low_sum, twice_summed, high_sum, integral, steepest;
    int32_t signal_level, noise_level, interval, now, tallest, tallest_at;
    peak rising, last_beat, best_missed;
} own;

#define PAST(ring, age) own.ring[(own.now - (age)) & (RING - 1)]

static int32_t magnitude(int32_t value)
{
    return value < 0 ? -value : value;
}

/* Band-pass, differentiate, square and integrate. */
static void filter(int32_t count)
{
    PAST(raw, 0) = count;
    own.low_sum += count - 2 * PAST(raw, LOW_PASS) + PAST(raw, 2 * LOW_PASS);
    own.twice_summed += own.low_sum;
    PAST(low, 0) = own.twice_summed / 16;
    own.high_sum += PAST(low, 0) - PAST(low, HIGH_PASS);
    PAST(band, 0) = PAST(low, HIGH_PASS / 2) - own.high_sum / HIGH_PASS;
    const int32_t slope =
        magnitude(2 * PAST(band, 0) + PAST(band, 1) - PAST(band, 3) - 2 * PAST(band, 4)) / 8;
    PAST(squared, 0) = slope * slope;
    own.integral += PAST(squared, 0) - PAST(squared, INTEGRATION);
    own.steepest = slope > own.steepest ? slope : own.steepest;
    if (magnitude(PAST(band, 0)) > own.tallest) {
        own.tallest = magnitude(PAST(band, 0));
        own.tallest_at = own.now;
    }
}

static void report(const edgeseg_stream *stream, peak found, int weight)
{
    const int32_t interval = found.position - own.last_beat.position;
    const edgeseg_beat beat = {0, found.position - FILTER_DELAY, own.now + 1, 0, 1};
    own.interval += own.last_beat.height ? (interval - own.interval) / 8 : 0;
    own.signal_level += (found.height - own.signal_level) / weight;
    own.last_beat = found;
    own.best_missed.height = 0;
    stream->config.on_beat(&beat, stream->config.user);
}

static int32_t threshold(void)
{
    return own.noise_level + (own.signal_level - own.noise_level) / 4;
}

static void classify(const edgeseg_stream *stream, peak found)
{
    const int32_t since = found.position - own.last_beat.position;
    const bool is_t_wave = since < T_WAVE && 2 * found.slope < own.last_beat.slope;
    if (own.now < LEARNING) {
        own.signal_level = found.height / 2 > own.signal_level ? found.height / 2 : own.signal_level;
    } else if (since >= REFRACTORY && found.height > threshold() && !is_t_wave) {
        report(stream, found, 8);
    } else if (since >= REFRACTORY) {
        own.noise_level += (found.height - own.noise_level) / 8;
        own.best_missed = found.height > own.best_missed.height && !is_t_wave ? found : own.best_missed;
    }
}

bool edgeseg_init(edgeseg_stream *stream, edgeseg_channel *channels, int count, const edgeseg_config *config)
{
    (void)channels;
    memset(&own, 0, sizeof own);
    own.interval = EDGESEG_RATE;
    stream->config = *config;
    stream->count = count;
    return count == 1 && config->rate_hz == EDGESEG_RATE;
}

void edgeseg_push(edgeseg_stream *stream, const float *samples, size_t length)
{
    for (; length > 0; length--, own.now++) {
        const int32_t before = own.integral;
        filter((int32_t)(*samples++ * COUNTS_A_UNIT));
        if (own.integral > before && own.integral > own.rising.height) {
            own.rising = (peak){own.integral, own.steepest, own.tallest_at};
        } else if (own.integral < own.rising.height / 2) {
            classify(stream, own.rising);
            own.rising.height = own.steepest = own.tallest = 0;
        }
        const bool is_overdue = 3 * (own.now - own.last_beat.position) > 5 * own.interval;
        if (is_overdue && own.best_missed.height > threshold() / 2) {
            report(stream, own.best_missed, 4);
        }
        stream->windows += own.now % EDGESEG_STEP == 0; /* the firmware counts by steps */
    }
}

void edgeseg_flush(edgeseg_stream *stream)
{
    (void)stream;
}

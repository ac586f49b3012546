/* Reads two channels of floats at 360 Hz, and prints their events as JSON lines. */
#include <stdio.h>

#include "edgeseg.h"

#define RATE 360.0
#define HOLDS(name, truth) typedef char name[(truth) ? 1 : -1]

HOLDS(labels, EDGESEG_NONE == 0 && EDGESEG_P == 1 && EDGESEG_QRS == 2 && EDGESEG_T == 3);
HOLDS(statuses, EDGESEG_GOOD == 0 && EDGESEG_NOISY == 1 && EDGESEG_FLAT == 2 && EDGESEG_SATURATED == 3 &&
                    EDGESEG_LEAD_OFF == 4 && EDGESEG_NO_HEARTBEAT == 5);
HOLDS(mains, EDGESEG_MAINS_AUTO == 0 && EDGESEG_MAINS_50 == 1 && EDGESEG_MAINS_60 == 2 && EDGESEG_MAINS_OFF == 3);

static edgeseg_stream stream;
static edgeseg_channel channels[2];

/* The callbacks point at the fields, so that a change of type does not compile. */
static void on_beat(const edgeseg_beat *beat, void *out)
{
    const int *channel = &beat->channel;
    const int64_t *sample = &beat->sample, *emitted = &beat->emitted;
    const uint32_t *rr = &beat->rr;
    const float *confidence = &beat->confidence;
    fprintf(out, "{\"type\": \"beat\", \"channel\": %d, \"time\": %f, \"emitted\": %f, \"rr\": %f, \"confidence\": %f}\n",
            *channel, *sample / RATE, *emitted / RATE, *rr / RATE, *confidence);
}

static void on_wave(const edgeseg_wave *wave, void *out)
{
    const edgeseg_label *label = &wave->wave;
    const int64_t *onset = &wave->onset_ms, *offset = &wave->offset_ms;
    fprintf(out, "{\"type\": \"wave\", \"channel\": %d, \"wave\": %d, \"onset\": %f, \"offset\": %f, \"confidence\": %f}\n",
            wave->channel, (int)*label, *onset / 1000.0, *offset / 1000.0, wave->confidence);
}

static void on_quality(const edgeseg_quality *quality, void *out)
{
    const uint32_t *second = &quality->second;
    const edgeseg_status *status = &quality->status;
    fprintf(out, "{\"type\": \"quality\", \"channel\": %d, \"time\": %f, \"score\": %f, \"heartbeat_score\": %f, \"status\": %d}\n",
            quality->channel, (double)*second, quality->score, quality->heartbeat_score, (int)*status);
}

static void on_gap(const edgeseg_gap *gap, void *out)
{
    const int64_t *start = &gap->start, *end = &gap->end;
    fprintf(out, "{\"type\": \"gap\", \"channel\": %d, \"start\": %f, \"end\": %f}\n", gap->channel, *start / RATE,
            *end / RATE);
}

int main(void)
{
    edgeseg_config too_slow = {.rate_hz = 50}, only_the_rate = {.rate_hz = RATE};
    edgeseg_config named = {.rate_hz = RATE, .on_beat = on_beat, .on_wave = on_wave, .on_quality = on_quality,
                            .on_gap = on_gap, .user = stdout, .mains = EDGESEG_MAINS_50, .latency_s = 0.3};
/* Fields may be appended, which this warning alone would forbid. */
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
    edgeseg_config positional = {RATE, on_beat, on_wave, on_quality, on_gap, stdout, EDGESEG_MAINS_50, 0.3};
    edgeseg_mains mains = positional.mains;
    bool starts = edgeseg_init(&stream, channels, 2, &only_the_rate) && edgeseg_init(&stream, channels, 2, &named);
    float samples[2 * 7];
    size_t length;

    if (!starts || mains != named.mains || positional.latency_s != named.latency_s) return 1;
    if (edgeseg_init(&stream, channels, 2, &too_slow) || edgeseg_init(&stream, channels, 0, &named)) return 2;
    if (!edgeseg_init(&stream, channels, 2, &positional)) return 3;
    positional = too_slow; /* the stream has a copy */
    while ((length = fread(samples, 2 * sizeof *samples, 7, stdin)) > 0) edgeseg_push(&stream, samples, length);
    edgeseg_flush(&stream);
    return 0;
}

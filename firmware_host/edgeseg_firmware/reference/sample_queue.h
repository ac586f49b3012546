/* The board's own samples, from its interrupt until they have been sent and analysed. */
#ifndef SAMPLE_QUEUE_H
#define SAMPLE_QUEUE_H

#include "board.h"
#include "edgeseg.h"
#include "edgeseg_maths.h"

#define RATE ((uint32_t)FIRMWARE_RATE_HZ)
/* A power of two, of at least 200 ms: twice the time that the windows of one step may take. */
#define QUEUE \
    (RATE <= 256     ? 128u \
     : RATE <= 1280  ? 256u \
     : RATE <= 2560  ? 512u \
     : RATE <= 5120  ? 1024u \
     : RATE <= 10240 ? 2048u \
                     : 4096u)

static volatile float queue[QUEUE][FIRMWARE_CHANNELS];
static volatile uint32_t queued;

void firmware_on_sample(const float values[FIRMWARE_CHANNELS])
{
    for (int channel = 0; channel < FIRMWARE_CHANNELS; channel++) {
        queue[queued % QUEUE][channel] = values[channel];
    }
    queued++;
}

void firmware_on_counts(const int32_t counts[FIRMWARE_CHANNELS])
{
    for (int channel = 0; channel < FIRMWARE_CHANNELS; channel++) {
        queue[queued % QUEUE][channel] =
            counts[channel] == EDGESEG_MISSING_COUNT ? edgeseg_nan() : (float)counts[channel];
    }
    queued++;
}

static void mark_missing(float values[FIRMWARE_CHANNELS])
{
    for (int channel = 0; channel < FIRMWARE_CHANNELS; channel++) {
        values[channel] = edgeseg_nan();
    }
}

/* Returns false, with missing values, for a sample that was written over before its turn came. */
static bool read_queued(uint32_t sample, float values[FIRMWARE_CHANNELS])
{
    for (int channel = 0; channel < FIRMWARE_CHANNELS; channel++) {
        values[channel] = queue[sample % QUEUE][channel];
    }
    const bool is_lost = queued - sample > QUEUE;
    if (is_lost) {
        mark_missing(values);
    }
    return !is_lost;
}

#endif

/* The library with its optional parts. In: float32 samples of three channels. Out: their consensus.
 * The build defines the RATE, and how many ROWS are pushed at once. */
#include <stdio.h>

#include "edgeseg.h"

#define CHANNELS 3

static edgeseg_stream stream;
static edgeseg_channel channels[CHANNELS];

static void on_consensus(const edgeseg_consensus *beat, void *out)
{
    fprintf(out, "%ld %.1f %d\n", (long)beat->sample, beat->heart_rate, beat->best_channel);
}

int main(void)
{
    edgeseg_config config = {.rate_hz = RATE, .on_consensus = on_consensus, .user = stdout};
#if EDGESEG_OFFLINE
    config.offline = true;
#endif
    if (!edgeseg_init(&stream, channels, CHANNELS, &config)) {
        return 1;
    }
    float rows[ROWS * CHANNELS];
    for (size_t length; (length = fread(rows, CHANNELS * sizeof(float), ROWS, stdin)) > 0;) {
        edgeseg_push(&stream, rows, length);
    }
    edgeseg_flush(&stream);
    return 0;
}

/* Pushes two channels of 16-bit counts from standard input in each of the three ways, and prints the events.
 */
#include <stdio.h>

#include "edgeseg.h"

#define ROWS 2500

static edgeseg_stream stream;
static edgeseg_channel channels[EDGESEG_MOST_INTEGER_CHANNELS + 1];
static int16_t narrow[2 * ROWS];
static int32_t wide[2 * ROWS];
static float samples[2 * ROWS];

static void on_beat(const edgeseg_beat *beat, void *user)
{
    (void)user;
    printf("beat:%d:%ld:%f ", beat->channel, (long)beat->sample, (double)beat->confidence);
}

static void on_gap(const edgeseg_gap *gap, void *user)
{
    (void)user;
    printf("gap:%d:%ld:%ld", gap->channel, (long)gap->start, (long)gap->end);
}

int main(void)
{
    const edgeseg_config config = {.rate_hz = 250, .on_beat = on_beat, .on_gap = on_gap};
    const int32_t hole[] = {0, EDGESEG_MISSING_COUNT, 0, 0};
    if (fread(narrow, sizeof narrow, 1, stdin) != 1) {
        return 1;
    }
    for (int at = 0; at < 2 * ROWS; at++) {
        samples[at] = (float)(wide[at] = narrow[at]);
    }
    edgeseg_init(&stream, channels, 2, &config);
    edgeseg_push(&stream, samples, ROWS);
    puts(EDGESEG_VERSION);
    edgeseg_init(&stream, channels, 2, &config);
    edgeseg_push_int16(&stream, narrow, ROWS);
    puts(EDGESEG_VERSION);
    edgeseg_init(&stream, channels, 2, &config);
    edgeseg_push_int32(&stream, wide, ROWS);
    printf("%d.%d.%d\n", EDGESEG_VERSION_MAJOR, EDGESEG_VERSION_MINOR, EDGESEG_VERSION_PATCH);
    edgeseg_init(&stream, channels, 2, &config);
    edgeseg_push_int32(&stream, hole, 2);
    edgeseg_init(&stream, channels, EDGESEG_MOST_INTEGER_CHANNELS + 1, &config);
    return edgeseg_push_int32(&stream, wide, 1);
}

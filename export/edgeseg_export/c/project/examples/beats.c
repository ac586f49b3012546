/* Prints the beats of a 250 Hz signal that comes on standard input, one number a line. */
#include <stdio.h>
#include "edgeseg.h"

static edgeseg_stream stream;
static edgeseg_channel channels[1];

static void on_beat(const edgeseg_beat *beat, void *out)
{
    fprintf(out, "beat at sample %ld, confidence %.2f\n", (long)beat->sample, (double)beat->confidence);
}

int main(void)
{
    edgeseg_config config = {.rate_hz = 250, .on_beat = on_beat, .user = stdout};
    if (!edgeseg_init(&stream, channels, 1, &config)) return 1;
    for (float sample; scanf("%f", &sample) == 1;) edgeseg_push(&stream, &sample, 1);
    edgeseg_flush(&stream);
    return 0;
}

// The headers from C++, as in an Arduino sketch.
#include "edgeseg.h"
#include "edgeseg_network.h"

static edgeseg_stream stream;
static edgeseg_channel channel;
static edgeseg_arena arena;

int main()
{
    edgeseg_config config = {};
    config.rate_hz = 250;
    config.on_beat = [](const edgeseg_beat *, void *) {};
    if (!edgeseg_init(&stream, &channel, 1, &config)) return 1;
    const float sample = 0;
    edgeseg_push(&stream, &sample, 1);
    edgeseg_flush(&stream);
    *edgeseg_network_input(&arena) = 0;
    return edgeseg_network_run(&arena, EDGESEG_WHOLE_WINDOW) == nullptr;
}

/* Joins the core to the model that was exported with it, and to an arena of that model's size. */
#include "edgeseg_core.h"
#include "edgeseg_network.h"

extern const edgeseg_model edgeseg_exported_model;

typedef char the_workspace_fits[sizeof(edgeseg_workspace) <= EDGESEG_WORKSPACE_BYTES ? 1 : -1];

static void run(edgeseg_stream *stream, edgeseg_block block)
{
    const edgeseg_network network = {&edgeseg_exported_model, stream->arena.bytes};
    void *work = stream->arena.floats + EDGESEG_WORKSPACE_OFFSET / sizeof(float);
    edgeseg_run_through(stream, &network, work, block);
}

void edgeseg_push(edgeseg_stream *stream, const float *samples, size_t length)
{
    if (stream->is_open) {
        run(stream, (edgeseg_block){samples, length});
    }
}

void edgeseg_flush(edgeseg_stream *stream)
{
    edgeseg_end_signal(stream);
    run(stream, (edgeseg_block){NULL, 0});
}

int8_t *edgeseg_network_input(edgeseg_arena *arena)
{
    return arena->bytes + EDGESEG_INPUT_OFFSET;
}

const int8_t *edgeseg_network_run(edgeseg_arena *arena, edgeseg_extent extent)
{
    const edgeseg_network network = {&edgeseg_exported_model, arena->bytes};
    return edgeseg_run_layers(&network, extent == EDGESEG_LIVE_END);
}

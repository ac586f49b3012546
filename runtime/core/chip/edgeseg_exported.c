/* Joins the core to the model that was exported with it, and to an arena of that model's size. */
#include <string.h>

#include "edgeseg_core.h"
#include "edgeseg_maths.h"
#include "edgeseg_network.h"

extern const edgeseg_model edgeseg_exported_model;

#if EDGESEG_INCREMENTAL

static void run(edgeseg_stream *stream, edgeseg_block block)
{
    if (stream->count > 0) { /* it is not, after a refused edgeseg_init() */
        const edgeseg_network network = {&edgeseg_exported_model, stream->channels->network.bytes,
                                         stream->arena.bytes, sizeof *stream->channels};
        edgeseg_step_through(stream, &network, block);
    }
}

void edgeseg_network_step(edgeseg_network_state *state, edgeseg_arena *arena, const int8_t *inputs,
                          int8_t *logits, int8_t *early)
{
    const edgeseg_step_outputs made =
        edgeseg_step_layers(&edgeseg_exported_model, state->bytes, arena->bytes, inputs);
    memcpy(logits, made.logits, EDGESEG_STEP * EDGESEG_CLASSES);
    memcpy(early, made.early, EDGESEG_STEP * EDGESEG_EARLY_OUTPUTS);
}

#else

typedef char the_workspace_fits[sizeof(edgeseg_workspace) <= EDGESEG_WORKSPACE_BYTES ? 1 : -1];

static void run(edgeseg_stream *stream, edgeseg_block block)
{
    const edgeseg_network network = {&edgeseg_exported_model, stream->arena.bytes};
    void *work = stream->arena.floats + EDGESEG_WORKSPACE_OFFSET / sizeof(float);
    edgeseg_run_through(stream, &network, work, block);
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

#endif

void edgeseg_push(edgeseg_stream *stream, const float *samples, size_t length)
{
    if (stream->is_open) {
        run(stream, (edgeseg_block){samples, length});
    }
}

/* `counts` are of 16 or 32 bits. */
static bool push_counts(edgeseg_stream *stream, const void *counts, size_t bytes_each, size_t length)
{
    float samples[EDGESEG_MOST_INTEGER_CHANNELS];
    if (stream->count < 1 || stream->count > EDGESEG_MOST_INTEGER_CHANNELS) {
        return false;
    }
    const size_t count = (size_t)stream->count;
    for (size_t next = 0; length > 0;) {
        const size_t rows = EDGESEG_MIN(length, EDGESEG_MOST_INTEGER_CHANNELS / count);
        for (size_t at = 0; at < rows * count; at++, next++) {
            const int32_t value = bytes_each == sizeof(int16_t) ? ((const int16_t *)counts)[next]
                                                                : ((const int32_t *)counts)[next];
            samples[at] = value == EDGESEG_MISSING_COUNT ? edgeseg_nan() : (float)value;
        }
        edgeseg_push(stream, samples, rows);
        length -= rows;
    }
    return true;
}

bool edgeseg_push_int32(edgeseg_stream *stream, const int32_t *counts, size_t length)
{
    return push_counts(stream, counts, sizeof *counts, length);
}

bool edgeseg_push_int16(edgeseg_stream *stream, const int16_t *counts, size_t length)
{
    return push_counts(stream, counts, sizeof *counts, length);
}

void edgeseg_flush(edgeseg_stream *stream)
{
    edgeseg_end_signal(stream);
    run(stream, (edgeseg_block){NULL, 0});
}

/* The core as its bindings see it. It is cut at the network, so that any runtime can stand in the middle.
 *
 *     while (edgeseg_take(stream, &block)) {             samples to inputs
 *         for each channel: edgeseg_next_window(), edgeseg_write_feature()
 *         edgeseg_begin_step(stream, stream->taken);     logits to events
 *         for each channel: edgeseg_add_trace(), edgeseg_add_logits()
 *         edgeseg_decode(stream, weights);
 *     }
 *
 * The first half may run any number of steps ahead of the second, if its windows and progress are kept.
 * edgeseg_run_through() is this loop around the core's own network.
 *
 * An incremental model's loop, edgeseg_step_through(), has edgeseg_next_step() in the first half, and
 * edgeseg_add_step() and edgeseg_end_step() in the second.
 */
#ifndef EDGESEG_CORE_H
#define EDGESEG_CORE_H

#include "edgeseg.h"
#include "edgeseg_layers.h"

/* What is left of `length` x channels samples. */
typedef struct {
    const edgeseg_real *samples;
    size_t length;
} edgeseg_block;

typedef struct {
    float trace[EDGESEG_WINDOW]; /* without hum and baseline, of mean magnitude 1; 0 where missing */
    uint8_t missing[EDGESEG_WINDOW];
    float scale; /* takes the trace back to the source's units; 0 if flat or empty, which needs no logits */
    edgeseg_faults faults;
} edgeseg_window;

typedef struct {
    edgeseg_real centred[EDGESEG_WINDOW]; /* 0 where missing */
    edgeseg_window window;
    int present;
    float floor; /* a scale below this is rounding, not signal */
} edgeseg_workspace;

/* EDGESEG_WINDOW x classes, as floats or as int8. With neither, the window shows no wave. */
typedef struct {
    const edgeseg_signature *signature;
    const float *values;
    const int8_t *levels;
} edgeseg_logits;

/* Takes samples until windows are due, which it returns true for, or until the block is used up. */
bool edgeseg_take(edgeseg_stream *stream, edgeseg_block *block);
/* Reports the gaps that go on as ending here. */
void edgeseg_end_gaps(edgeseg_stream *stream);
/* From now on, edgeseg_take() ignores its block, and gives the windows that see the last waves out. */
void edgeseg_end_signal(edgeseg_stream *stream);

void edgeseg_next_window(const edgeseg_stream *stream, int channel, edgeseg_workspace *work);
/* The same for any EDGESEG_WINDOW samples at the model's rate. Of `config`, it reads the rate, the mains and
 * the subject.
 */
void edgeseg_condition(const edgeseg_real *samples, const edgeseg_config *config, edgeseg_workspace *work);
/* One feature of the network's input. `inputs` may be the window's own trace, if feature 0 is written last.
 */
void edgeseg_write_feature(const edgeseg_workspace *work, edgeseg_normalisation kind, int feature,
                           float *inputs);

void edgeseg_begin_step(edgeseg_stream *stream, edgeseg_progress progress);
void edgeseg_add_trace(edgeseg_stream *stream, int channel, const edgeseg_window *window);
void edgeseg_add_logits(edgeseg_stream *stream, int channel, const edgeseg_logits *logits);
void edgeseg_decode(edgeseg_stream *stream, const edgeseg_weights *weights);

/* `work` may lie in the arena, where the model leaves room for it. */
void edgeseg_run_through(edgeseg_stream *stream, const edgeseg_network *network, edgeseg_workspace *work,
                         edgeseg_block block);
/* Puts one feature of a window into the network's input. */
void edgeseg_quantise(const edgeseg_network *network, int feature, const float *inputs);

typedef struct {
    float inputs[2]; /* for the network */
    float trace;     /* without hum and baseline, in the source's units */
    bool is_missing;
} edgeseg_filtered;

/* An incremental model's conditioning alone. Of `config`, it reads the rate, the mains and the subject. */
void edgeseg_filters_start(edgeseg_filters *filters, const edgeseg_config *config);
edgeseg_filtered edgeseg_filter_sample(edgeseg_filters *filters, edgeseg_real sample);

/* EDGESEG_STEP samples of one channel. */
typedef struct {
    float inputs[EDGESEG_STEP * 2], trace[EDGESEG_STEP];
    bool missing[EDGESEG_STEP];
    edgeseg_faults faults;
} edgeseg_step;

/* What the model says in a step. Each kind is of samples that lie further back by its own delay. */
typedef struct {
    edgeseg_probability waves[3][EDGESEG_STEP], early_qrs[EDGESEG_STEP];
    float trigger_log_odds;
} edgeseg_opinions;

void edgeseg_next_step(edgeseg_stream *stream, int channel, edgeseg_step *step);
edgeseg_step_outputs edgeseg_run_step(const edgeseg_network *network, int channel, const float *inputs);
/* Only on a computer. `outputs` are EDGESEG_STEP x (classes + EDGESEG_EARLY_OUTPUTS). */
void edgeseg_dequantise_step(const edgeseg_model *model, edgeseg_step_outputs made, float *outputs);
void edgeseg_opinions_of_outputs(const edgeseg_signature *signature, const float *outputs,
                                 edgeseg_opinions *opinions);
void edgeseg_opinions_of_levels(const edgeseg_model *model, edgeseg_step_outputs made,
                                edgeseg_opinions *opinions);
void edgeseg_add_step(edgeseg_stream *stream, int channel, const edgeseg_step *step,
                      const edgeseg_opinions *opinions);
void edgeseg_end_step(edgeseg_stream *stream, const edgeseg_weights *weights);
void edgeseg_step_through(edgeseg_stream *stream, const edgeseg_network *network, edgeseg_block block);

/* The resampler alone. Each channel is given the same `length`, of at most what the tile still needs, and
 * then the resampler is advanced by it. That returns true when the tile is complete. */
void edgeseg_resampler_start(edgeseg_resampler *resampler, double rate_hz, int tile);
void edgeseg_resampled_start(edgeseg_resampled *channel);
void edgeseg_resample(const edgeseg_resampler *resampler, edgeseg_resampled *channel,
                      const edgeseg_real *samples, int stride,
                      int length); /* `samples` is null if all are missing */
bool edgeseg_resampler_advance(edgeseg_resampler *resampler, int length);

/* The last `count` outputs, up to a window, just after a tile is complete. */
static inline const edgeseg_real *edgeseg_newest(const edgeseg_resampler *resampler,
                                                 const edgeseg_resampled *channel, int count)
{
#if EDGESEG_HOST
    return channel->outputs + resampler->filled - count;
#else
    (void)resampler;
    return channel->outputs + EDGESEG_RESAMPLED_ROOM - count;
#endif
}

static inline bool edgeseg_is_offline(const edgeseg_stream *stream)
{
#if EDGESEG_OFFLINE
    return stream->config.offline;
#else
    (void)stream;
    return false;
#endif
}

static inline bool edgeseg_is_incremental(const edgeseg_stream *stream)
{
#if EDGESEG_HOST
    return stream->config.incremental;
#else
    (void)stream;
    return EDGESEG_INCREMENTAL;
#endif
}

/* Samples from one reading of the timeline to the next. */
static inline int edgeseg_hop(const edgeseg_stream *stream)
{
    if (edgeseg_is_incremental(stream)) {
        return EDGESEG_INCREMENTAL_HOP;
    }
    return edgeseg_is_offline(stream) ? EDGESEG_OFFLINE_HOP : EDGESEG_TILE;
}

/* Samples from one run of the network to the next. */
static inline int edgeseg_step_length(const edgeseg_stream *stream)
{
    return edgeseg_is_incremental(stream) ? EDGESEG_STEP : edgeseg_hop(stream);
}

/* Samples by which the timeline's end lags the signal. */
static inline int edgeseg_delay(const edgeseg_stream *stream)
{
    return edgeseg_is_incremental(stream) ? EDGESEG_EARLY_DELAY : 0;
}

/* How many of the timeline's newest samples a hop changes or makes final. */
static inline int edgeseg_span(const edgeseg_stream *stream)
{
    if (edgeseg_is_incremental(stream)) {
        return EDGESEG_INCREMENTAL_SPAN;
    }
    return edgeseg_is_offline(stream) ? EDGESEG_WINDOW : EDGESEG_SPAN;
}

/* The position before which no later window changes anything. */
static inline int64_t edgeseg_final(const edgeseg_stream *stream)
{
    return stream->end + edgeseg_hop(stream) - edgeseg_span(stream);
}

/* A channel's beats are numbered from 0, and only the latest are kept. */
static inline edgeseg_detection *edgeseg_kept_beat(edgeseg_channel *channel, uint32_t number)
{
    return &channel->beats.kept[number % EDGESEG_KEPT_BEATS];
}

#endif

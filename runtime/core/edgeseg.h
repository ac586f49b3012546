/* edgeseg: push ECG or MCG samples, get beats, waves and quality by callback.
 *
 * The caller owns all memory, and nothing is global. For research; not a medical device.
 */
#ifndef EDGESEG_H
#define EDGESEG_H

#include "edgeseg_state.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Returns false if there is no channel, or the rate, latency or subject is out of range.
 * `channels` must last as long as the stream; `config` is copied. Call it again to start anew. */
bool edgeseg_init(edgeseg_stream *stream, edgeseg_channel *channels, int count, const edgeseg_config *config);

#if !EDGESEG_HOST /* these run the model that was exported with the library */

/* Takes `length` x channels samples, in any unit, with NaN for a missing one. It runs the network and makes
 * the callbacks, so do not call it from an interrupt: every 100 ms of signal, or 16 ms for an incremental
 * model. */
void edgeseg_push(edgeseg_stream *stream, const float *samples, size_t length);

#define EDGESEG_MISSING_COUNT INT32_MIN
#define EDGESEG_MOST_INTEGER_CHANNELS 32

/* The same for a converter's counts, which are exact up to 24 bits. They return false, and take nothing, if
 * the stream has no channel or too many. */
bool edgeseg_push_int32(edgeseg_stream *stream, const int32_t *counts, size_t length);
bool edgeseg_push_int16(edgeseg_stream *stream, const int16_t *counts, size_t length);

/* For a chip that has fallen behind. While it is on, a windowed model runs only one window in four, which
 * makes its beats later. An incremental model does not run at all: push missing samples meanwhile, and for
 * at least 0.5 s. */
static inline void edgeseg_shed_load(edgeseg_stream *stream, bool is_on)
{
    stream->is_shedding = is_on;
}

/* Whether the last step left out the network. */
static inline bool edgeseg_has_shed_load(const edgeseg_stream *stream)
{
    return stream->steps_left_out & 1;
}

/* Ends the signal and reports what is left. Later samples are ignored until edgeseg_init(). */
void edgeseg_flush(edgeseg_stream *stream);

#endif

#ifdef __cplusplus
}
#endif

#endif

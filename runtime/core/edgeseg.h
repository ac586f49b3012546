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

/* Takes `length` x channels samples, in any unit, with NaN for a missing one. Every 100 ms of signal it runs
 * the network once for each channel and makes the callbacks, so do not call it from an interrupt. */
void edgeseg_push(edgeseg_stream *stream, const float *samples, size_t length);

/* Ends the signal and reports what is left. Later samples are ignored until edgeseg_init(). */
void edgeseg_flush(edgeseg_stream *stream);

#endif

#ifdef __cplusplus
}
#endif

#endif

/* The int8 network alone, for those who condition and decode by themselves. Bit-exact with TFLite Micro. */
#ifndef EDGESEG_NETWORK_H
#define EDGESEG_NETWORK_H

#include <limits.h>
#include <stdint.h>

#if INT_MAX < 2147483647 || defined(__AVR__)
#error "edgeseg needs a 32-bit chip, such as a Cortex-M, an RP2040 or an ESP32"
#endif

#include "edgeseg_model.h"
#include "edgeseg_version.h"

#ifdef __cplusplus
extern "C" {
#endif

#if EDGESEG_INCREMENTAL

/* What the network remembers of one channel. Set it to all zeros at the start of a signal. */
typedef union {
    int8_t bytes[EDGESEG_STATE_BYTES];
    uint32_t words[EDGESEG_STATE_BYTES / sizeof(uint32_t)];
} edgeseg_network_state;

/* The working memory of one step, which all channels can share. */
typedef union {
    int8_t bytes[EDGESEG_ARENA_BYTES];
    uint32_t words[EDGESEG_ARENA_BYTES / sizeof(uint32_t)];
} edgeseg_arena;

/* From the next EDGESEG_STEP x EDGESEG_FEATURES inputs to EDGESEG_STEP x EDGESEG_CLASSES `logits`, which lag
 * by EDGESEG_LABEL_DELAY samples, and EDGESEG_STEP x EDGESEG_EARLY_OUTPUTS `early` log-odds of a QRS. */
void edgeseg_network_step(edgeseg_network_state *state, edgeseg_arena *arena, const int8_t *inputs,
                          int8_t *logits, int8_t *early);

#else

/* All the working memory of one run. Nothing in it needs to last from one run to the next. */
typedef union {
    int8_t bytes[EDGESEG_ARENA_BYTES];
    uint32_t words[EDGESEG_ARENA_BYTES / sizeof(uint32_t)];
    float floats[EDGESEG_ARENA_BYTES / sizeof(float)]; /* the stream conditions its windows here too */
} edgeseg_arena;

typedef enum {
    EDGESEG_WHOLE_WINDOW,
    EDGESEG_LIVE_END /* only the last EDGESEG_SPAN outputs, with the same values, for less work */
} edgeseg_extent;

/* Where to put EDGESEG_WINDOW x EDGESEG_FEATURES inputs. A run overwrites them. */
int8_t *edgeseg_network_input(edgeseg_arena *arena);

/* Returns EDGESEG_WINDOW x EDGESEG_CLASSES logits, which lie in the arena. */
const int8_t *edgeseg_network_run(edgeseg_arena *arena, edgeseg_extent extent);

#endif

#ifdef __cplusplus
}
#endif

#endif

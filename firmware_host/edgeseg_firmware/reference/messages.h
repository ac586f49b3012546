/* The frames that the firmware sends. */
#ifndef MESSAGES_H
#define MESSAGES_H

#include "edgeseg.h"

/* Time spent in the library, sending events included. */
typedef struct {
    uint64_t total_ns;
    uint32_t windows, window_ns, busiest_window_ns;
} firmware_load;

void send_hello(uint8_t flags, int channels, double rate_hz);
void send_samples(uint32_t first, const float *values, size_t count);
void send_ack(uint32_t taken);
void send_end(const firmware_load *load);

#if EDGESEG_INCREMENTAL
void send_trigger(const edgeseg_trigger *trigger);
#endif

/* When the chip last left out work, in samples and in whole seconds; -1 for never. */
typedef struct {
    int64_t sample;
    int32_t second;
} firmware_overload;

/* A config whose callbacks send each event. */
edgeseg_config sending_config(double rate_hz, firmware_overload *overload);

#endif

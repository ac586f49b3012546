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

/* A config whose callbacks send each event. */
edgeseg_config sending_config(double rate_hz);

#endif

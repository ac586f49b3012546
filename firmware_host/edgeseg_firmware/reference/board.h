/* All that the firmware needs from a board. board_mps2.c is one; copy it to port to another. */
#ifndef BOARD_H
#define BOARD_H

#include <stddef.h>
#include <stdint.h>

/* The build defines FIRMWARE_RATE_HZ and FIRMWARE_CHANNELS. */

extern const char board_channel_prefix[]; /* channels are named by this and their number */
extern const char board_unit[];           /* of the samples; empty if unknown */

void board_init(void);

/* The UART. Reading never waits, and gives -1 if there is no byte; writing waits until there is room. */
int board_read(void);
void board_write(const uint8_t *bytes, size_t length);

/* Sleeps until a byte or a sample may have come. It may also return at once. */
void board_wait(void);

/* A clock that wraps at 2^32, for measuring the load. */
uint32_t board_nanoseconds(void);

/* While sampling, the board calls firmware_on_sample() at FIRMWARE_RATE_HZ, from an interrupt. */
void board_start_sampling(void);
void board_stop_sampling(void);
void firmware_on_sample(const float channels[FIRMWARE_CHANNELS]);

/* From startup.c: the most bytes of stack in use so far. */
uint32_t startup_stack_used(void);

#endif

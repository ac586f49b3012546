/* All that the firmware needs from a board. Copy one of the board_*.c files to port it to another. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The build defines FIRMWARE_RATE_HZ, FIRMWARE_CHANNELS and FIRMWARE_BAUD. It reads BOARD_FLASH_ORIGIN,
 * BOARD_FLASH_LENGTH, BOARD_RAM_ORIGIN and BOARD_RAM_LENGTH from the board's file, for the linker. */

#ifndef FIRMWARE_BAUD
#define FIRMWARE_BAUD 115200
#endif
#ifndef FIRMWARE_TIME_SCALE
#define FIRMWARE_TIME_SCALE 1
#endif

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

/* While sampling, the board calls one of the last two at FIRMWARE_RATE_HZ, from an interrupt. */
void board_start_sampling(void);
void board_stop_sampling(void);
void firmware_on_sample(const float channels[FIRMWARE_CHANNELS]);
void firmware_on_counts(const int32_t channels[FIRMWARE_CHANNELS]);

/* Only a build with triggers needs it. */
void board_set_trigger_pin(bool is_high);

/* From the startup file: the most bytes of stack in use so far. */
uint32_t startup_stack_used(void);

#endif

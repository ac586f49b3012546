/* A board layer for rp2040.js alone, whose made-up registers carry the link and count the cycles. */
#include "board.h"

#define BOARD_FLASH_ORIGIN 0x10000000
#define BOARD_FLASH_LENGTH 0x200000
#define BOARD_RAM_ORIGIN 0x20000000
#define BOARD_RAM_LENGTH 0x42000

#define LINK (*(volatile int32_t *)0x40070000)
#define CYCLES (*(volatile uint32_t *)0x40070004)

const char board_channel_prefix[] = "ch";
const char board_unit[] = "";

int board_read(void)
{
    return LINK;
}

void board_write(const uint8_t *bytes, size_t length)
{
    while (length--) {
        LINK = *bytes++;
    }
}

uint32_t board_nanoseconds(void)
{
    return CYCLES;
}

void board_init(void)
{
}
void board_wait(void)
{
}
void board_start_sampling(void)
{
}
void board_stop_sampling(void)
{
}

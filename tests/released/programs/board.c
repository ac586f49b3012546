/* A user's board layer, for QEMU's mps2-an386. Its input is a drawn heartbeat that is once missing for 0.1 s. */
#include <math.h>

#include "board.h"

#define BOARD_FLASH_ORIGIN 0x00000000
#define BOARD_RAM_ORIGIN 0x20000000

#define CLOCK_HZ 25000000
#define UART ((volatile uint32_t *)0x40004000)
#define TIMER ((volatile uint32_t *)0x40000000)
#define CLOCK ((volatile uint32_t *)0x40001000)
#define NVIC_ENABLE (*(volatile uint32_t *)0xE000E100)

enum { DATA, STATE, UART_CONTROL, DIVIDER = 4 };
enum { CONTROL, VALUE, RELOAD, INTERRUPT };
enum { TX_FULL = 1, RX_FULL = 2, TIMER_IRQ = 8 };

const char board_channel_prefix[] = "lead_";
const char board_unit[] = "uV";

static uint32_t taken, noise;

static float arch(float seconds, float centre, float half_width)
{
    float place = (seconds - centre) / half_width, height = 1 - place * place;
    return height > 0 ? height * height : 0;
}

static void on_timer(void)
{
    const uint32_t rate = (uint32_t)FIRMWARE_RATE_HZ;
    float channels[FIRMWARE_CHANNELS], at = (float)(taken % rate) / (float)rate;
    float value = 120 * arch(at, 0.3f, 0.06f) + 1000 * arch(at, 0.46f, 0.03f) - 250 * arch(at, 0.49f, 0.02f) +
                  300 * arch(at, 0.72f, 0.11f);
    TIMER[INTERRUPT] = 1;
    for (int channel = 0; channel < FIRMWARE_CHANNELS; channel++) {
        noise = noise * 1664525 + 1013904223;
        channels[channel] = taken / rate == 3 && at < 0.1f ? NAN : (float)((int)value + (int)(noise >> 28));
    }
    taken++;
    firmware_on_sample(channels);
}

__attribute__((section(".vectors.board"), used)) static void (*const interrupts[])(void) = {[TIMER_IRQ] = on_timer};

void board_init(void)
{
    UART[DIVIDER] = CLOCK_HZ / 115200;
    UART[UART_CONTROL] = 3;
    CLOCK[RELOAD] = UINT32_MAX;
    CLOCK[CONTROL] = 1;
    NVIC_ENABLE = 1 << TIMER_IRQ;
    (void)startup_stack_used();
}

int board_read(void)
{
    return UART[STATE] & RX_FULL ? (int)(UART[DATA] & 0xFF) : -1;
}

void board_write(const uint8_t *bytes, size_t length)
{
    while (length--) {
        while (UART[STATE] & TX_FULL) {
        }
        UART[DATA] = *bytes++;
    }
}

void board_wait(void) {}

uint32_t board_nanoseconds(void)
{
    return (0 - CLOCK[VALUE]) * (1000000000 / CLOCK_HZ);
}

void board_start_sampling(void)
{
    taken = 0;
    TIMER[RELOAD] = (uint32_t)(CLOCK_HZ / FIRMWARE_RATE_HZ) - 1;
    TIMER[CONTROL] = 9;
}

void board_stop_sampling(void)
{
    TIMER[CONTROL] = 0;
}

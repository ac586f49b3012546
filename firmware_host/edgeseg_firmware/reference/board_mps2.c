/* The board layer for Arm's MPS2 with the AN386 Cortex-M4 image, which QEMU emulates as mps2-an386. */
#include "board.h"

/* `edgeseg firmware build` reads these two for the linker. */
#define BOARD_FLASH_ORIGIN 0x00000000
#define BOARD_RAM_ORIGIN 0x20000000

#define CLOCK_HZ 25000000
#define BAUD 115200

typedef volatile struct {
    uint32_t data, state, control, interrupts, divider;
} uart;
typedef volatile struct {
    uint32_t control, value, reload, interrupts;
} timer;

#define UART ((uart *)0x40004000)
#define SAMPLE_TIMER ((timer *)0x40000000)
#define CLOCK_TIMER ((timer *)0x40001000)
#define NVIC_ENABLE (*(volatile uint32_t *)0xE000E100)

enum { TX_FULL = 1, RX_FULL = 2, RX_INTERRUPT = 2 };
enum { TX_ON = 1, RX_ON = 2, RX_INTERRUPT_ON = 8, TIMER_ON = 1, TIMER_INTERRUPT_ON = 8 };
enum { UART_RX_IRQ = 0, SAMPLE_TIMER_IRQ = 8 };

const char board_channel_prefix[] = "simulated_";
const char board_unit[] = "mV";

static volatile uint8_t inbox[64], inbox_written, inbox_read;

#ifndef FIRMWARE_TIME_SCALE
#define FIRMWARE_TIME_SCALE 1
#endif

/* This board has no converter, so its input is a drawn heartbeat at 75 a minute, or as many times
 * faster as the subject is. Read your ADC here. */
static void read_input(float channels[FIRMWARE_CHANNELS])
{
    static const struct {
        float centre, half_width, height;
    } waves[] = {{0.2f, 0.06f, 0.15f}, {0.36f, 0.03f, 1}, {0.39f, 0.02f, -0.3f}, {0.62f, 0.11f, 0.3f}};
    static uint32_t sample;
    float seconds = (float)sample / (float)(FIRMWARE_RATE_HZ / FIRMWARE_TIME_SCALE), value = 0;
    sample = (sample + 1) % (uint32_t)(0.8 * FIRMWARE_RATE_HZ / FIRMWARE_TIME_SCALE + 0.5);
    for (size_t index = 0; index < sizeof waves / sizeof *waves; index++) {
        float place = (seconds - waves[index].centre) / waves[index].half_width, arch = 1 - place * place;
        value += arch > 0 ? waves[index].height * arch * arch : 0;
    }
    static uint32_t noise;
    for (int channel = 0; channel < FIRMWARE_CHANNELS; channel++) {
        noise = noise * 1664525 + 1013904223;
        channels[channel] = value + 0.02f * (float)noise / (float)UINT32_MAX;
    }
}

static void on_sample_timer(void)
{
    float channels[FIRMWARE_CHANNELS];
    SAMPLE_TIMER->interrupts = 1;
    read_input(channels);
    firmware_on_sample(channels);
}

/* When the inbox is full the byte stays in the UART, until board_read() has made room. */
static void on_byte(void)
{
    UART->interrupts = RX_INTERRUPT;
    while ((UART->state & RX_FULL) && (uint8_t)(inbox_written - inbox_read) < sizeof inbox) {
        inbox[inbox_written++ % sizeof inbox] = (uint8_t)UART->data;
    }
}

/* The linker puts these straight after the processor's own vectors. */
__attribute__((section(".vectors.board"), used)) static void (*const interrupts[])(void) = {
    [UART_RX_IRQ] = on_byte,
    [SAMPLE_TIMER_IRQ] = on_sample_timer,
};

void board_init(void)
{
    UART->divider = CLOCK_HZ / BAUD;
    UART->control = TX_ON | RX_ON | RX_INTERRUPT_ON;
    CLOCK_TIMER->reload = UINT32_MAX;
    CLOCK_TIMER->control = TIMER_ON;
    NVIC_ENABLE = 1 << UART_RX_IRQ | 1 << SAMPLE_TIMER_IRQ;
}

int board_read(void)
{
    if (inbox_read == inbox_written) {
        __asm__ volatile("cpsid i" ::: "memory");
        on_byte();
        __asm__ volatile("cpsie i" ::: "memory");
    }
    return inbox_read == inbox_written ? -1 : inbox[inbox_read++ % sizeof inbox];
}

void board_write(const uint8_t *bytes, size_t length)
{
    for (size_t at = 0; at < length; at++) {
        while (UART->state & TX_FULL) {
        }
        UART->data = bytes[at];
    }
}

void board_wait(void)
{
    /* With interrupts masked, one that comes after the test still ends the sleep. */
    __asm__ volatile("cpsid i" ::: "memory");
    if (inbox_read == inbox_written) {
        __asm__ volatile("wfi");
    }
    __asm__ volatile("cpsie i" ::: "memory");
}

uint32_t board_nanoseconds(void)
{
    return (0 - CLOCK_TIMER->value) * (1000000000 / CLOCK_HZ);
}

void board_start_sampling(void)
{
    SAMPLE_TIMER->reload = (uint32_t)((double)CLOCK_HZ / FIRMWARE_RATE_HZ + 0.5) - 1;
    SAMPLE_TIMER->control = TIMER_ON | TIMER_INTERRUPT_ON;
}

void board_stop_sampling(void)
{
    SAMPLE_TIMER->control = 0;
}

/* The board layer for Arm's MPS2 with the AN386 Cortex-M4 image, which QEMU emulates as mps2-an386. */
#define BOARD_FLASH_ORIGIN 0x00000000
#define BOARD_FLASH_LENGTH 0x400000
#define BOARD_RAM_ORIGIN 0x20000000
#define BOARD_RAM_LENGTH 0x400000
#define BOARD_FASTEST_BAUD 1562500

#define CLOCK_HZ 25000000
#define UART_ADDRESS 0x40004000

#include "cmsdk_uart.h"
#include "drawn_input.h"

typedef volatile struct {
    uint32_t control, value, reload, interrupts;
} timer;

#define SAMPLE_TIMER ((timer *)0x40000000)
#define CLOCK_TIMER ((timer *)0x40001000)
#define LEDS (*(volatile uint32_t *)0x40028000)
#define NVIC_ENABLE (*(volatile uint32_t *)0xE000E100)

enum { TIMER_ON = 1, TIMER_INTERRUPT_ON = 8 };
enum { UART_RX_IRQ = 0, UART_TX_IRQ = 1, SAMPLE_TIMER_IRQ = 8 };

static void on_sample_timer(void)
{
    SAMPLE_TIMER->interrupts = 1;
    has_news = true;
    take_drawn_sample();
}

/* The linker puts these straight after the processor's own vectors. */
__attribute__((section(".vectors.board"), used)) static void (*const interrupts[])(void) = {
    [UART_RX_IRQ] = on_uart,
    [UART_TX_IRQ] = on_uart,
    [SAMPLE_TIMER_IRQ] = on_sample_timer,
};

void board_init(void)
{
    start_uart();
    CLOCK_TIMER->reload = UINT32_MAX;
    CLOCK_TIMER->control = TIMER_ON;
    NVIC_ENABLE = 1 << UART_RX_IRQ | 1 << UART_TX_IRQ | 1 << SAMPLE_TIMER_IRQ;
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

/* The first user LED. */
void board_set_trigger_pin(bool is_high)
{
    LEDS = is_high;
}

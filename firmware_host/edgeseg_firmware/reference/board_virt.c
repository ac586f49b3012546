/* The board layer for QEMU's RISC-V machine, virt. It has only RAM, of which the first part stands for flash.
 */
#define BOARD_FLASH_ORIGIN 0x80000000
#define BOARD_FLASH_LENGTH 0x400000
#define BOARD_RAM_ORIGIN 0x80400000
#define BOARD_RAM_LENGTH 0x400000

#include "drawn_input.h"
#include "uart_queues.h"

#define UART ((volatile uint8_t *)0x10000000) /* a 16550 */
#define TIME ((volatile uint32_t *)0x0200BFF8)
#define TIME_COMPARE ((volatile uint32_t *)0x02004000)
#define PLIC(offset) (*(volatile uint32_t *)(0x0C000000 + (offset)))

#define TIMER_HZ 10000000
#define SAMPLE_TICKS ((uint32_t)((double)TIMER_HZ / FIRMWARE_RATE_HZ + 0.5))
#define UART_DIVISOR ((230400 + FIRMWARE_BAUD - 1) / FIRMWARE_BAUD) /* the emulator sends at any speed */

enum { DATA, INTERRUPTS, LINE_CONTROL = 3, MODEM_CONTROL, LINE_STATUS };
enum { EIGHT_BITS = 3, SETTING_DIVISOR = 0x80, RX_FULL = 1, TX_EMPTY = 0x20, SPARE_OUTPUT = 4 };
enum { UART_IRQ = 10, PRIORITY = 4 * UART_IRQ, ENABLE = 0x2000, CLAIM = 0x200004 };
enum { TIMER_INTERRUPT = 7, EXTERNAL_INTERRUPT = 11 };

static uint64_t next_sample;

static int uart_take(void)
{
    return UART[LINE_STATUS] & RX_FULL ? UART[DATA] : -1;
}

static bool uart_can_send(void)
{
    return UART[LINE_STATUS] & TX_EMPTY;
}

static void uart_send(uint8_t byte)
{
    UART[DATA] = byte;
}

static void uart_interrupt_on(bool receiving, bool sending)
{
    UART[INTERRUPTS] = (uint8_t)(receiving | sending << 1);
}

static void await_next_sample(void)
{
    next_sample += SAMPLE_TICKS;
    TIME_COMPARE[1] = UINT32_MAX;
    TIME_COMPARE[0] = (uint32_t)next_sample;
    TIME_COMPARE[1] = (uint32_t)(next_sample >> 32);
}

/* startup_riscv.c calls it for every interrupt. */
void board_on_interrupt(uint32_t cause)
{
    if (cause == TIMER_INTERRUPT) {
        await_next_sample();
        has_news = true;
        take_drawn_sample();
    } else {
        const uint32_t source = PLIC(CLAIM);
        serve_uart();
        PLIC(CLAIM) = source;
    }
}

void board_init(void)
{
    UART[LINE_CONTROL] = SETTING_DIVISOR;
    UART[0] = UART_DIVISOR & 0xFF;
    UART[1] = (uint8_t)(UART_DIVISOR >> 8);
    UART[LINE_CONTROL] = EIGHT_BITS;
    PLIC(PRIORITY) = 1;
    PLIC(ENABLE) = 1 << UART_IRQ;
    uart_interrupt_on(true, false);
    __asm__ volatile("csrs mie, %0" : : "r"(1 << EXTERNAL_INTERRUPT));
    unmask_interrupts();
}

uint32_t board_nanoseconds(void)
{
    return TIME[0] * (1000000000 / TIMER_HZ);
}

void board_start_sampling(void)
{
    do {
        next_sample = (uint64_t)TIME[1] << 32;
        next_sample |= TIME[0];
    } while (TIME[1] != next_sample >> 32);
    await_next_sample();
    __asm__ volatile("csrs mie, %0" : : "r"(1 << TIMER_INTERRUPT) : "memory");
}

void board_stop_sampling(void)
{
    __asm__ volatile("csrc mie, %0" : : "r"(1 << TIMER_INTERRUPT) : "memory");
}

/* It has no pins but the UART's. */
void board_set_trigger_pin(bool is_high)
{
    UART[MODEM_CONTROL] = is_high ? SPARE_OUTPUT : 0;
}

/* The board layer for QEMU's microbit: an nRF51, whose Cortex-M0 has the instructions of an M0+.
 * The real chip has 16 KB of RAM. The emulator is given more, so that it can hold any model. */
#define BOARD_FLASH_ORIGIN 0x00000000
#define BOARD_FLASH_LENGTH 0x40000
#define BOARD_RAM_ORIGIN 0x20000000
#define BOARD_RAM_LENGTH 0x80000
#define BOARD_FASTEST_BAUD 1000000

#include "drawn_input.h"
#include "uart_queues.h"

#define UART(offset) (*(volatile uint32_t *)(0x40002000 + (offset)))
#define TIMER(offset) (*(volatile uint32_t *)(0x40008000 + (offset)))
#define GPIO(offset) (*(volatile uint32_t *)(0x50000000 + (offset)))
#define NVIC_ENABLE (*(volatile uint32_t *)0xE000E100)

#define TIMER_HZ 8000000
#define SAMPLE_TICKS ((uint32_t)((double)TIMER_HZ / FIRMWARE_RATE_HZ + 0.5))

enum { INTERRUPTS_SET = 0x304, INTERRUPTS_CLEAR = 0x308 };
enum { START_RX = 0, START_TX = 8, RX_READY = 0x108, TX_READY = 0x11C, ENABLE = 0x500, TX_PIN = 0x50C };
enum { RX_PIN = 0x514, RX_DATA = 0x518, TX_DATA = 0x51C, BAUD_RATE = 0x524 };
enum { START = 0, CAPTURE_1 = 0x44, COMPARED_0 = 0x140, BITS = 0x508, PRESCALER = 0x510 };
enum { COMPARE_0 = 0x540, CAPTURED_1 = 0x544, PINS_SET = 0x508, PINS_CLEAR = 0x50C, OUTPUTS_SET = 0x518 };
enum {
    UART_ON = 4,
    RX_INTERRUPT = 1 << 2,
    TX_INTERRUPT = 1 << 7,
    COMPARE_0_INTERRUPT = 1 << 16,
    BITS_32 = 3
};
enum { UART_IRQ = 2, TIMER_IRQ = 8, TRIGGER_PIN = 3, USB_TX_PIN = 24, USB_RX_PIN = 25 };

static bool has_sent;

static int uart_take(void)
{
    if (!UART(RX_READY)) {
        return -1;
    }
    UART(RX_READY) = 0;
    return (int)(UART(RX_DATA) & 0xFF);
}

static bool uart_can_send(void)
{
    return !has_sent || UART(TX_READY);
}

static void uart_send(uint8_t byte)
{
    has_sent = true;
    UART(TX_READY) = 0;
    UART(TX_DATA) = byte;
}

static void uart_interrupt_on(bool receiving, bool sending)
{
    UART(receiving ? INTERRUPTS_SET : INTERRUPTS_CLEAR) = RX_INTERRUPT;
    UART(sending ? INTERRUPTS_SET : INTERRUPTS_CLEAR) = TX_INTERRUPT;
}

static uint32_t ticks(void)
{
    TIMER(CAPTURE_1) = 1;
    return TIMER(CAPTURED_1);
}

/* If the next sample is already due, as when an emulator was held up, the timer would have to wrap first. */
static void on_timer(void)
{
    TIMER(COMPARED_0) = 0;
    has_news = true;
    do {
        take_drawn_sample();
        TIMER(COMPARE_0) += SAMPLE_TICKS;
    } while ((int32_t)(TIMER(COMPARE_0) - ticks()) <= 0);
}

/* The linker puts these straight after the processor's own vectors. */
__attribute__((section(".vectors.board"), used)) static void (*const interrupts[])(void) = {
    [UART_IRQ] = serve_uart,
    [TIMER_IRQ] = on_timer,
};

void board_init(void)
{
    GPIO(PINS_SET) = 1u << USB_TX_PIN;
    GPIO(OUTPUTS_SET) = 1u << USB_TX_PIN | 1u << TRIGGER_PIN;
    UART(ENABLE) = UART_ON;
    UART(TX_PIN) = USB_TX_PIN;
    UART(RX_PIN) = USB_RX_PIN;
    UART(BAUD_RATE) = (uint32_t)(((uint64_t)FIRMWARE_BAUD << 32) / 16000000 + 0x800) & 0xFFFFF000;
    UART(START_RX) = UART(START_TX) = 1;
    uart_interrupt_on(true, false);
    TIMER(BITS) = BITS_32;
    TIMER(PRESCALER) = 1;
    TIMER(START) = 1;
    NVIC_ENABLE = 1 << UART_IRQ | 1 << TIMER_IRQ;
}

uint32_t board_nanoseconds(void)
{
    return ticks() * (1000000000 / TIMER_HZ);
}

void board_start_sampling(void)
{
    mask_interrupts();
    TIMER(INTERRUPTS_SET) = COMPARE_0_INTERRUPT;
    TIMER(COMPARE_0) = ticks();
    on_timer();
    unmask_interrupts();
}

void board_stop_sampling(void)
{
    TIMER(INTERRUPTS_CLEAR) = COMPARE_0_INTERRUPT;
}

/* The ring marked 0. */
void board_set_trigger_pin(bool is_high)
{
    GPIO(is_high ? PINS_SET : PINS_CLEAR) = 1u << TRIGGER_PIN;
}

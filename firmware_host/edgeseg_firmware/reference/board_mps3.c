/* The board layer for Arm's MPS3 with the AN547 Cortex-M55 image, which QEMU emulates as mps3-an547. */
#define BOARD_FLASH_ORIGIN 0x00000000
#define BOARD_FLASH_LENGTH 0x80000
#define BOARD_RAM_ORIGIN 0x20000000
#define BOARD_RAM_LENGTH 0x80000
#define BOARD_FASTEST_BAUD 2000000

#define CLOCK_HZ 32000000
#define UART_ADDRESS 0x49303000

#include "cmsdk_uart.h"
#include "drawn_input.h"
#include "systick.h"

#define LEDS (*(volatile uint32_t *)0x49302000)
#define NVIC_ENABLE_FROM_32 (*(volatile uint32_t *)0xE000E104)

enum { UART_RX_IRQ = 33, UART_TX_IRQ = 34 };

static void take_sample(void)
{
    take_drawn_sample();
}

/* The linker puts these straight after the processor's own vectors. */
__attribute__((section(".vectors.board"), used)) static void (*const interrupts[])(void) = {
    [UART_RX_IRQ] = on_uart,
    [UART_TX_IRQ] = on_uart,
};

void board_init(void)
{
    start_uart();
    start_systick();
    NVIC_ENABLE_FROM_32 = 1 << (UART_RX_IRQ - 32) | 1 << (UART_TX_IRQ - 32);
}

/* The first user LED. */
void board_set_trigger_pin(bool is_high)
{
    LEDS = is_high;
}

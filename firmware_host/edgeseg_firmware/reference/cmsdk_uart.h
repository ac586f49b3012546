/* The UART of Arm's MPS boards. A board defines CLOCK_HZ and UART_ADDRESS, and calls start_uart(). */
#ifndef CMSDK_UART_H
#define CMSDK_UART_H

#include "uart_queues.h"

typedef volatile struct {
    uint32_t data, state, control, interrupts, divider;
} cmsdk_uart;

#define UART ((cmsdk_uart *)UART_ADDRESS)

enum { TX_FULL = 1, RX_FULL = 2, BOTH_INTERRUPTS = 3, ALL_ON = 15 };

static int uart_take(void)
{
    return UART->state & RX_FULL ? (int)(UART->data & 0xFF) : -1;
}

static bool uart_can_send(void)
{
    return !(UART->state & TX_FULL);
}

static void uart_send(uint8_t byte)
{
    UART->data = byte;
}

/* Its interrupts come once for each byte, so they can stay on. */
static void uart_interrupt_on(bool receiving, bool sending)
{
    (void)receiving, (void)sending;
}

static void on_uart(void)
{
    UART->interrupts = BOTH_INTERRUPTS;
    serve_uart();
}

static void start_uart(void)
{
    UART->divider = (CLOCK_HZ + FIRMWARE_BAUD / 2) / FIRMWARE_BAUD;
    UART->control = ALL_ON;
}

#endif

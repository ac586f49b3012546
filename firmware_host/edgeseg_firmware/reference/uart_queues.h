/* board_read(), board_write() and board_wait() for a UART that is served by interrupt.
 *
 * A board includes this once, defines the four functions below, and calls serve_uart() from the interrupt.
 */
#ifndef UART_QUEUES_H
#define UART_QUEUES_H

#include "board.h"
#include "processor.h"

static int uart_take(void); /* -1 if no byte has come */
static bool uart_can_send(void);
static void uart_send(uint8_t byte);
static void uart_interrupt_on(bool receiving, bool sending);

/* Powers of two. The outbox holds the events of one step. */
#define INBOX 32
#define OUTBOX (FIRMWARE_CHANNELS < 2 ? 128 : FIRMWARE_CHANNELS < 5 ? 512 : 2048)

static volatile uint8_t inbox[INBOX], outbox[OUTBOX];
static volatile uint16_t inbox_written, inbox_read, outbox_written, outbox_read;
static volatile bool has_news; /* a byte has come or gone, or a sample has been taken */

static bool inbox_has_room(void)
{
    return (uint16_t)(inbox_written - inbox_read) < INBOX;
}

/* When the inbox is full a byte stays in the UART, until board_read() has made room. */
static void serve_uart(void)
{
    for (int byte; inbox_has_room() && (byte = uart_take()) >= 0; inbox_written++) {
        inbox[inbox_written % INBOX] = (uint8_t)byte;
        has_news = true;
    }
    for (; outbox_read != outbox_written && uart_can_send(); outbox_read++) {
        uart_send(outbox[outbox_read % OUTBOX]);
        has_news = true;
    }
    uart_interrupt_on(inbox_has_room(), outbox_read != outbox_written);
}

static void serve_uart_now(void)
{
    mask_interrupts();
    serve_uart();
    unmask_interrupts();
}

int board_read(void)
{
    if (inbox_read == inbox_written) {
        serve_uart_now();
    }
    if (inbox_read == inbox_written) {
        return -1;
    }
    /* The byte is loaded first: once the index has moved, the interrupt may write over it. */
    const uint8_t byte = inbox[inbox_read % INBOX];
    inbox_read++;
    return byte;
}

void board_wait(void)
{
    /* With interrupts masked, one that comes after the test still ends the sleep. */
    mask_interrupts();
    if (!has_news) {
        wait_for_interrupt();
    }
    has_news = false;
    unmask_interrupts();
}

static bool outbox_is_full(void)
{
    return (uint16_t)(outbox_written - outbox_read) == OUTBOX;
}

void board_write(const uint8_t *bytes, size_t length)
{
    for (size_t at = 0; at < length; at++, outbox_written++) {
        if (outbox_is_full()) {
            serve_uart_now();
        }
        while (outbox_is_full()) {
            board_wait();
        }
        outbox[outbox_written % OUTBOX] = bytes[at];
    }
    serve_uart_now();
}

#endif

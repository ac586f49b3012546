/* The sampling and the clock of board.h from a Cortex-M's own timer.
 *
 * A board defines CLOCK_HZ, includes this after uart_queues.h, defines take_sample(), and calls
 * start_systick().
 */
#ifndef SYSTICK_H
#define SYSTICK_H

#include "uart_queues.h"

static void take_sample(void);

#define SYSTICK_CONTROL (*(volatile uint32_t *)0xE000E010)
#define SYSTICK_RELOAD (*(volatile uint32_t *)0xE000E014)
#define SYSTICK_VALUE (*(volatile uint32_t *)0xE000E018)
#define SYSTICK_ON_WITH_INTERRUPT 7
#define SAMPLE_TICKS ((uint32_t)((double)CLOCK_HZ / FIRMWARE_RATE_HZ + 0.5))
#define NS_IN_65536_TICKS ((uint32_t)(65536e9 / CLOCK_HZ + 0.5))

static volatile uint32_t period_began_ns;
static volatile bool is_sampling;

static uint32_t nanoseconds_in(uint32_t ticks)
{
    return (uint32_t)((uint64_t)ticks * NS_IN_65536_TICKS >> 16);
}

/* startup.c puts it in the vector table. */
void board_on_systick(void)
{
    period_began_ns += nanoseconds_in(SAMPLE_TICKS);
    has_news = true;
    if (is_sampling) {
        take_sample();
    }
}

static void start_systick(void)
{
    SYSTICK_RELOAD = SAMPLE_TICKS - 1;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = SYSTICK_ON_WITH_INTERRUPT;
}

uint32_t board_nanoseconds(void)
{
    uint32_t began, left;
    do { /* at zero, the interrupt may be yet to come */
        began = period_began_ns;
        left = SYSTICK_VALUE;
    } while (began != period_began_ns || left == 0);
    return began + nanoseconds_in(SAMPLE_TICKS - left);
}

void board_start_sampling(void)
{
    is_sampling = true;
}

void board_stop_sampling(void)
{
    is_sampling = false;
}

#endif

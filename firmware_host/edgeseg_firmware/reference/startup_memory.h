/* What every startup file does to the memory that firmware.ld lays out. */
#ifndef STARTUP_MEMORY_H
#define STARTUP_MEMORY_H

#include "board.h"

#define UNUSED_STACK 0xED6E5E60

extern uint32_t stack_start[], stack_end[], data_image[], data_start[], data_end[], zeros_start[],
    zeros_end[];

int main(void);
void on_reset(void);

/* It calls nothing, as that would use the stack that it marks. */
static inline __attribute__((always_inline)) void prepare_memory(uint32_t *stack)
{
    for (volatile uint32_t *word = stack_start; word < stack; word++) {
        *word = UNUSED_STACK;
    }
    for (uint32_t *word = data_start, *image = data_image; word < data_end; word++) {
        *word = *image++;
    }
    for (uint32_t *word = zeros_start; word < zeros_end; word++) {
        *word = 0;
    }
}

uint32_t startup_stack_used(void)
{
    const uint32_t *word = stack_start;
    while (word < stack_end && *word == UNUSED_STACK) {
        word++;
    }
    return (uint32_t)(stack_end - word) * sizeof *word;
}

#endif

/* From reset to main() on any Cortex-M4 with a floating-point unit. */
#include "board.h"

#define VECTOR_TABLE (*(volatile uint32_t *)0xE000ED08)
#define RESET_CONTROL (*(volatile uint32_t *)0xE000ED0C)
#define COPROCESSOR_ACCESS (*(volatile uint32_t *)0xE000ED88)
#define RESET_REQUEST 0x05FA0004
#define FPU_ON (0xFu << 20)
#define UNUSED_STACK 0xED6E5E60

extern uint32_t stack_start[], stack_end[], data_image[], data_start[], data_end[], zeros_start[], zeros_end[];

int main(void);
void on_reset(void);

/* The host sees a restart, which is better than silence. */
static void on_fault(void)
{
    for (;;) {
        RESET_CONTROL = RESET_REQUEST;
    }
}

__attribute__((section(".vectors.core"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[15])(void);
} vectors = {stack_end, {on_reset, on_fault, on_fault, on_fault, on_fault, on_fault}};

void on_reset(void)
{
    uint32_t *stack;
    VECTOR_TABLE = (uint32_t)&vectors;
    COPROCESSOR_ACCESS |= FPU_ON;
    __asm__ volatile("dsb\n isb\n mov %0, sp" : "=r"(stack)::"memory");
    for (volatile uint32_t *word = stack_start; word < stack; word++) {
        *word = UNUSED_STACK;
    }
    for (uint32_t *word = data_start, *image = data_image; word < data_end; word++) {
        *word = *image++;
    }
    for (uint32_t *word = zeros_start; word < zeros_end; word++) {
        *word = 0;
    }
    main();
    on_fault();
}

uint32_t startup_stack_used(void)
{
    const uint32_t *word = stack_start;
    while (word < stack_end && *word == UNUSED_STACK) {
        word++;
    }
    return (uint32_t)(stack_end - word) * sizeof *word;
}

/* From reset to main() on a Cortex-M. */
#include "startup_memory.h"

#define VECTOR_TABLE (*(volatile uint32_t *)0xE000ED08)
#define RESET_CONTROL (*(volatile uint32_t *)0xE000ED0C)
#define COPROCESSOR_ACCESS (*(volatile uint32_t *)0xE000ED88)
#define RESET_REQUEST 0x05FA0004
#define FPU_ON (0xFu << 20)

/* The host sees a restart, which is better than silence. */
static void on_fault(void)
{
    for (;;) {
        RESET_CONTROL = RESET_REQUEST;
    }
}

/* For a board that uses the processor's own timer. */
__attribute__((weak)) void board_on_systick(void);

__attribute__((section(".vectors.core"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[15])(void);
} vectors = {stack_end,
             {on_reset, on_fault, on_fault, on_fault, on_fault, on_fault, [14] = board_on_systick}};

/* Not inlined, so that nothing uses the FPU before it is on. */
__attribute__((noinline)) static void start(void)
{
    uint32_t *stack;
    __asm__ volatile("mov %0, sp" : "=r"(stack)::"memory");
    prepare_memory(stack);
    main();
    on_fault();
}

void on_reset(void)
{
    VECTOR_TABLE = (uint32_t)&vectors;
#if defined(__ARM_FP) || defined(__ARM_FEATURE_MVE)
    COPROCESSOR_ACCESS |= FPU_ON;
#endif
    __asm__ volatile("dsb\n isb" ::: "memory");
    start();
}

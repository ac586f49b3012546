/* From reset to main() on a RISC-V core in machine mode. */
#include "startup_memory.h"

#define IS_INTERRUPT 0x80000000

void board_on_interrupt(uint32_t cause);
void start(void);

__attribute__((naked, section(".vectors.core"), used)) void on_reset(void)
{
    __asm__("la sp, stack_end\n tail start");
}

/* After a fault it starts anew. The host sees that, which is better than silence. */
__attribute__((interrupt("machine"), aligned(4))) static void on_trap(void)
{
    uint32_t cause;
    __asm__ volatile("csrr %0, mcause" : "=r"(cause));
    if (cause & IS_INTERRUPT) {
        board_on_interrupt(cause & ~IS_INTERRUPT);
    } else {
        on_reset();
    }
}

__attribute__((used)) void start(void)
{
    uint32_t *stack;
    __asm__ volatile("csrw mie, zero\n csrw mtvec, %1\n mv %0, sp" : "=r"(stack) : "r"(on_trap) : "memory");
    prepare_memory(stack);
    main();
    on_reset();
}

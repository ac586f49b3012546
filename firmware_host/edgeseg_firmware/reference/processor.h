/* Masking interrupts and sleeping, on Cortex-M and on RISC-V. */
#ifndef PROCESSOR_H
#define PROCESSOR_H

#ifdef __riscv
#define MASK "csrci mstatus, 8"
#define UNMASK "csrsi mstatus, 8"
#else
#define MASK "cpsid i"
#define UNMASK "cpsie i"
#endif

static inline void mask_interrupts(void)
{
    __asm__ volatile(MASK ::: "memory");
}

static inline void unmask_interrupts(void)
{
    __asm__ volatile(UNMASK ::: "memory");
}

static inline void wait_for_interrupt(void)
{
    __asm__ volatile("wfi" ::: "memory");
}

#endif

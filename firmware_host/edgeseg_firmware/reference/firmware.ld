/* The build defines FLASH_ORIGIN, RAM_ORIGIN and STACK_BYTES. */
ENTRY(on_reset)

SECTIONS
{
    .text FLASH_ORIGIN : {
        KEEP(*(.vectors.core))
        KEEP(*(.vectors.board))
        *(.text*)
        *(.rodata*)
        . = ALIGN(8);
    }
    data_image = .;

    /* The stack comes first, so that an overflow runs off the memory and not into the data. */
    .stack RAM_ORIGIN (NOLOAD) : {
        stack_start = .;
        . += STACK_BYTES;
        stack_end = .;
    }
    .data : AT(data_image) {
        data_start = .;
        *(.data*)
        . = ALIGN(8);
        data_end = .;
    }
    .bss (NOLOAD) : {
        zeros_start = .;
        *(.bss*)
        *(COMMON)
        . = ALIGN(4);
        zeros_end = .;
    }

    /DISCARD/ : { *(.ARM.exidx*) }
}

/* The build defines the origins, the lengths and STACK_BYTES. */
ENTRY(on_reset)

MEMORY
{
    FLASH (rx) : ORIGIN = FLASH_ORIGIN, LENGTH = FLASH_LENGTH
    RAM (rw) : ORIGIN = RAM_ORIGIN, LENGTH = RAM_LENGTH
}

SECTIONS
{
    .text : {
        KEEP(*(.vectors.core))
        KEEP(*(.vectors.board))
        *(.text*)
        *(.rodata* .srodata*)
        . = ALIGN(8);
    } > FLASH

    /* The stack comes first, so that an overflow runs off the memory and not into the data. */
    .stack (NOLOAD) : {
        stack_start = .;
        . += STACK_BYTES;
        . = ALIGN(16);
        stack_end = .;
    } > RAM
    .data : {
        data_start = .;
        *(.data* .sdata*)
        . = ALIGN(8);
        data_end = .;
    } > RAM AT > FLASH
    data_image = LOADADDR(.data);
    .bss (NOLOAD) : {
        zeros_start = .;
        *(.bss* .sbss*)
        *(COMMON)
        . = ALIGN(4);
        zeros_end = .;
    } > RAM

    /DISCARD/ : { *(.ARM.exidx* .eh_frame*) }
}

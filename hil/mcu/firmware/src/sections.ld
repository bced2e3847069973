/* Follows a board's memory.ld. The stack comes first in RAM, so that overflowing it faults
   instead of changing the kernel's state. */
ENTRY(hil_reset)

SECTIONS
{
    .text : {
        hil_flash_start = .;
        KEEP(*(.vectors))
        hil_kernel_start = .;
        *kernel.o(.text .text.* .rodata .rodata.*)
        hil_kernel_end = .;
        *(.text .text.* .rodata .rodata.*)
        . = ALIGN(8);
    } > FLASH

    .data ORIGIN(RAM) + HIL_STACK_BYTES : {
        hil_data_start = .;
        *(.data .data.*)
        . = ALIGN(8);
        hil_data_end = .;
    } > RAM AT > FLASH

    .bss (NOLOAD) : {
        *(.bss .bss.* COMMON)
        . = ALIGN(8);
        hil_zeroed_end = .;
    } > RAM

    /DISCARD/ : { *(.ARM.exidx* .ARM.extab*) }
}

hil_data_in_flash = LOADADDR(.data);
hil_flash_end = LOADADDR(.data) + SIZEOF(.data);
hil_stack_bottom = ORIGIN(RAM);
hil_stack_top = ORIGIN(RAM) + HIL_STACK_BYTES;
hil_ram_end = ORIGIN(RAM) + LENGTH(RAM);

/* In no section, so that neither start-up nor a loader clears it. */
hil_fault_record = hil_ram_end - 32;
ASSERT(hil_zeroed_end <= hil_fault_record, "the kernel's state does not fit in RAM")

INCLUDE regions.ld
ENTRY(_start)

SECTIONS {
    .text : { KEEP(*(.text.start)) *(.text .text.*) *(.rodata .rodata.* .srodata .srodata.*) } > rom
    .data : { *(.data .data.* .sdata .sdata.*) } > sram
    .bss (NOLOAD) : ALIGN(4) {
        *(.bss.kept)
        _bss_start = .;
        *(.bss .bss.* .sbss .sbss.* COMMON)
        . = ALIGN(4);
        _bss_end = .;
    } > sram
    /DISCARD/ : { *(.eh_frame .eh_frame_hdr .comment) }
}

_stack_top = ORIGIN(sram) + LENGTH(sram);
ASSERT(SIZEOF(.data) == 0, "start.S copies no initialised data")
ASSERT(_stack_top - _bss_end >= 1024, "too little room for the stack")

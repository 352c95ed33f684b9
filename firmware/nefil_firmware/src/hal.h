/* All that the firmware touches of the SoC. A test supplies its own csr_read and csr_write. */
#pragma once
#include <stdint.h>

#include "soc.h"

#ifdef __riscv
static inline uint32_t csr_read(uint32_t address) { return *(volatile uint32_t *)address; }
static inline void csr_write(uint32_t address, uint32_t value) { *(volatile uint32_t *)address = value; }
#define MAILBOX ((volatile uint32_t *)MAILBOX_BASE)
#else
uint32_t csr_read(uint32_t address);
void csr_write(uint32_t address, uint32_t value);
extern volatile uint32_t MAILBOX[];
#endif

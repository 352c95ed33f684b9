/* Range-checked access to the registers of build.h. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

#include "build.h"
#include "protocol.h"

typedef struct {
    const char *name;
    uint32_t minimum, maximum;
    uint16_t count;
    bool is_signed : 1, read_only : 1, live : 1;
} register_info_t;

extern const register_info_t register_table[REGISTER_COUNT];

/* Whether elements index .. index + count - 1 exist. */
status_t register_check_span(uint32_t address, uint32_t index, uint32_t count);
status_t register_check_value(uint32_t address, uint32_t value);

/* Whether a read borrows the datapath's ports. A read-only table is a log, with a port of its own. */
static inline bool register_is_lent(uint32_t address)
{
    return register_table[address].count > 1 && !register_table[address].read_only;
}

/* Unchecked. A lent table may only be read, and anything written, while no slot is in flight. */
void register_poke(uint32_t address, uint32_t index, uint32_t value);
uint32_t register_peek_at(uint32_t address, uint32_t index);
static inline uint32_t register_peek(uint32_t address) { return register_peek_at(address, 0); }

void registers_zero(void);

#include "registers.h"

#include "hal.h"

const register_info_t register_table[REGISTER_COUNT] = REGISTER_TABLE;

/* A bit for each register written since it was last zeroed: most tables never are. A reset of the
 * board leaves the tables as they were, so it must leave this too. */
__attribute__((section(".bss.kept")))
static uint32_t written[(REGISTER_COUNT + 31) / 32];

status_t register_check_span(uint32_t address, uint32_t index, uint32_t count)
{
    if (address >= REGISTER_COUNT)
        return STATUS_UNKNOWN;
    uint32_t size = register_table[address].count;
    return count != 0 && index < size && count <= size - index ? STATUS_OK : STATUS_RANGE;
}

status_t register_check_value(uint32_t address, uint32_t value)
{
    const register_info_t *info = &register_table[address];
    if (info->read_only)
        return STATUS_READ_ONLY;
    /* Modulo 2^32 this one test serves signed and unsigned ranges alike. */
    return value - info->minimum <= info->maximum - info->minimum ? STATUS_OK : STATUS_RANGE;
}

void register_poke(uint32_t address, uint32_t index, uint32_t value)
{
    written[address / 32] |= 1u << address % 32;
    csr_write(CSR_EMULATOR_SELECT, address << 16 | index);
    csr_write(CSR_EMULATOR_WRITE, value);
}

uint32_t register_peek_at(uint32_t address, uint32_t index)
{
    csr_write(CSR_EMULATOR_SELECT, address << 16 | index);
    csr_write(CSR_EMULATOR_PEEK, register_is_lent(address));
    csr_read(CSR_EMULATOR_READ); /* The value takes three clocks to arrive. */
    uint32_t value = csr_read(CSR_EMULATOR_READ);
    csr_write(CSR_EMULATOR_PEEK, 0);
    return value;
}

void registers_zero(void)
{
    for (uint32_t address = 0; address < REGISTER_COUNT; address++) {
        uint32_t bit = 1u << address % 32;
        if (!(written[address / 32] & bit))
            continue;
        for (uint32_t index = 0; index < register_table[address].count; index++)
            register_poke(address, index, 0);
        written[address / 32] &= ~bit;
    }
}

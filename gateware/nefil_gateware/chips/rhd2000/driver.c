/* The RHD2000 chips' part of the firmware. */
#include "chip.h"
#include "registers.h"
#include "run.h"

#define KIND_MASK 0xC000u
#define WRITE 0x8000u
#define READ(address) (0xC000u | (address) << 8)

/* Whether the set-up's replies are those of the right chip: every WRITE echoed, the maker's name,
 * and the chip's id. */
static bool answered(void)
{
    static const char maker[] = "INTAN";
    const uint32_t everything = (1u << sizeof maker) - 1;
    uint32_t found = 0;
    for (uint32_t entry = 0; found != everything && entry < register_peek(REG_LOG_LENGTH); entry++) {
        uint32_t pair = register_peek_at(REG_LOG_PAIR, entry);
        uint32_t command = pair & 0xFFFF, reply = pair >> 16;
        if ((command & KIND_MASK) == WRITE && reply != (command | 0xFF00))
            return false;
        for (uint32_t letter = 0; maker[letter]; letter++)
            if (command == READ(40 + letter) && reply == (uint8_t)maker[letter])
                found |= 2u << letter;
        if (command == READ(63) && reply == CHIP_ID)
            found |= 1;
    }
    return found == everything;
}

/* The SoC's own master sets the chip up, calibrates it and scans it. Only then does an outside
 * master get the bus, and with it a chip that has just been powered up. */
status_t chip_bring_up(void)
{
    if (register_peek(REG_CHANNELS) % CHIP_CHANNELS)
        return STATUS_RANGE;
    uint32_t outside = register_peek(REG_OUTSIDE_MASTER);
    register_poke(REG_OUTSIDE_MASTER, 0, 0);
    status_t status = run_unrecorded(BRING_UP_FRAMES);
    if (status != STATUS_OK)
        return status;
    if (!answered() || register_peek(REG_SPI_UNCALIBRATED_CONVERSIONS))
        return STATUS_CHIP;
    register_poke(REG_OUTSIDE_MASTER, 0, outside);
    return STATUS_OK;
}

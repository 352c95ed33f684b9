/* acspi16's part of the firmware. */
#include "chip.h"
#include "registers.h"
#include "run.h"

/* The SoC's own master sets the gain and reads it back in every reply of a few scans. Only then
 * does an outside master get the bus. */
status_t chip_bring_up(void)
{
    if (register_peek(REG_CHANNELS) != CHIP_INPUTS)
        return STATUS_RANGE;
    uint32_t outside = register_peek(REG_OUTSIDE_MASTER);
    register_poke(REG_OUTSIDE_MASTER, 0, 0);
    status_t status = run_unrecorded(BRING_UP_FRAMES);
    if (status != STATUS_OK)
        return status;
    if (register_peek(REG_SPI_RESULTS) != BRING_UP_FRAMES * CHIP_CHANNELS ||
        register_peek(REG_SPI_WRONG_GAINS) != 0)
        return STATUS_CHIP;
    register_poke(REG_OUTSIDE_MASTER, 0, outside);
    return STATUS_OK;
}

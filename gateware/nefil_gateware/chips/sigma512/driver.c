/* sigma512's part of the firmware. */
#include "chip.h"
#include "registers.h"
#include "run.h"

status_t chip_bring_up(void)
{
    /* Two channels make a word, and the two lanes carry as many words each. */
    if (register_peek(REG_CHANNELS) % 4 != 0)
        return STATUS_RANGE;
    status_t status = run_unrecorded(BRING_UP_FRAMES);
    if (status != STATUS_OK)
        return status;
    return register_peek(REG_LANES_LOCKED) == 0x3 ? STATUS_OK : STATUS_CHIP;
}

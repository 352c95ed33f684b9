/* tiny8's part of the firmware: it lets a few frames pass, and checks that they arrived. */
#include "chip.h"
#include "registers.h"
#include "run.h"

status_t chip_bring_up(void)
{
    status_t status = run_unrecorded(BRING_UP_FRAMES);
    if (status != STATUS_OK)
        return status;
    return register_peek(REG_FRAMES_CAPTURED) == BRING_UP_FRAMES ? STATUS_OK : STATUS_CHIP;
}

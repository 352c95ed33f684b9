/* rapidmux32's part of the firmware. */
#include "chip.h"
#include "registers.h"
#include "run.h"

/* One block fills the windows. At its end every channel must have begun its search, which then
 * runs in the frames that the host may record. */
status_t chip_bring_up(void)
{
    uint32_t ratio = register_peek(REG_RATIO);
    if (ratio + ratio % 2 != register_peek(REG_CHANNELS))
        return STATUS_RANGE;
    status_t status = run_unrecorded(BRING_UP_FRAMES);
    if (status != STATUS_OK)
        return status;
    if (register_peek(REG_BROKEN_FRAMES) != 0 || register_peek(REG_SEARCHES) != ratio)
        return STATUS_CHIP;
    return STATUS_OK;
}

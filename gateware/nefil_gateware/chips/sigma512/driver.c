/* sigma512's part of the firmware. */
#include "chip.h"
#include "modules.h"
#include "registers.h"
#include "run.h"
#include "sequence.h"

status_t chip_bring_up(void)
{
    /* Every lane of a module carries as many words, and enough of them to find a frame by. */
    uint32_t in_last = (register_peek(REG_CHANNELS) - 1) % MODULE_CHANNELS + 1;
    if (in_last % CHANNELS_PER_BEAT != 0 || in_last < MIN_BEATS * CHANNELS_PER_BEAT)
        return STATUS_RANGE;
    if (!modules_program(true))
        return STATUS_CHIP;
    sequence_reset();
    sequence_follow();
    status_t status = run_unrecorded(BRING_UP_FRAMES);
    if (status != STATUS_OK)
        return status;
    uint32_t all_lanes = (1u << LANES * modules_running()) - 1;
    return register_peek(REG_LANES_LOCKED) == all_lanes ? STATUS_OK : STATUS_CHIP;
}

void chip_changed(void)
{
    sequence_settle();
    /* A module that falls silent now shows in silent_module, which fails the run's checks. */
    modules_program(false);
    sequence_follow();
}

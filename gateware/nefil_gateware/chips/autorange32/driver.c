/* autorange32's part of the firmware: it checks the port, and starts the offset search. */
#include "chip.h"
#include "registers.h"
#include "run.h"

static uint32_t search_served;

static void start_search(void) { register_poke(REG_LOOPS_RUN, 0, 1); }

status_t chip_bring_up(void)
{
    if (register_check_value(REG_FRAME_TICKS, register_peek(REG_FRAME_TICKS)) != STATUS_OK)
        return STATUS_RANGE;
    register_poke(REG_LOOPS_RUN, 0, 0);
    status_t status = run_unrecorded(BRING_UP_FRAMES);
    if (status != STATUS_OK)
        return status;
    if (!register_peek(REG_PORT_LOCKED))
        return STATUS_CHIP;
    search_served = register_peek(REG_SEARCH);
    start_search();
    return STATUS_OK;
}

void chip_changed(void)
{
    if (register_peek(REG_SEARCH) == search_served)
        return;
    search_served = register_peek(REG_SEARCH);
    /* One frame visits every channel, and clears its loops. */
    register_poke(REG_LOOPS_RUN, 0, 0);
    run_call_at(run_frame() + 1, start_search);
}

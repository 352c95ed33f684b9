/* What a chip's driver.c provides. */
#pragma once
#include "protocol.h"

/* Called once a run, with every register written and no frame yet started. */
status_t chip_bring_up(void);

/* Optional. Called before a frame at which the host changed registers, with the datapath held.
 * It may be called twice for one frame. */
void chip_changed(void);

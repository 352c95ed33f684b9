/* What a chip's driver.c provides. */
#pragma once
#include "protocol.h"

/* Called once a run, with every register written and no frame yet started. */
status_t chip_bring_up(void);

/* A run: the passing of emulated time, and register changes at exact frames.
 * Frame numbers count from the reset and wrap at 2^32. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

#include "protocol.h"

void run_reset(uint32_t run_id, uint32_t mode);
status_t run_start(void);
status_t run_until(uint32_t frame, uint32_t pace);
/* Returns the frame at which the chip will stand. */
uint32_t run_stop(void);

bool run_started(void);
uint32_t run_frame(void);

/* Writes count values so that frame is the first to see them. */
status_t run_write(uint32_t frame, uint32_t address, uint32_t index,
                   const volatile uint32_t *values, uint32_t count);
/* Writes one value at the next frame that can still see it, and says which that is. */
status_t run_write_soon(uint32_t address, uint32_t index, uint32_t value, uint32_t *frame);
status_t run_read(uint32_t address, uint32_t index, volatile uint32_t *values, uint32_t count);

/* Does what is due at the frame where the chip stands. Returns whether more waits for a frame. */
bool run_poll(void);

/* For a chip's bring-up: lets frames pass, and returns when they have. */
status_t run_unrecorded(uint32_t frames);

/* For a chip's timed sequences: holds the datapath before that frame, and calls before the host's
 * writes for it. There is one such alarm, and a null call cancels it. Set it only while the
 * datapath is held: in the bring-up, in chip_changed, or in the call itself. */
void run_call_at(uint32_t frame, void (*call)(void));

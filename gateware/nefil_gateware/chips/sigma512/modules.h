/* Keeps the modules' settings as the host's registers want them. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

uint32_t modules_running(void);

/* Passes the token down the chain, and sends each module everything or only what differs.
 * Returns false if one does not answer, or reads back something else. */
bool modules_program(bool everything);

/* Whether the pixel was last told to source or to sink. */
bool pixel_conducts(uint32_t channel);

/* What plating does to the emulated electrodes: a film whose admittance grows with the charge.
 * This is the bath's part, not the chip's, so it goes to the stimulus and not over the wires. */
#pragma once
#include <stdint.h>

/* Adds to every site whose pixel conducts. */
void film_grow(uint32_t admittance);

/* Gives the plated sites their new impedance and thermal noise. */
void film_show(void);

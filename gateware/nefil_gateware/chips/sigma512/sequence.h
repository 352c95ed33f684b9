/* Timed sequences on the plating DAC. Call these with the datapath held. */
#pragma once

void sequence_reset(void);

/* Books the charge so far. Call it before the pixels' switches change. */
void sequence_settle(void);

/* Takes the registers as they are now, and plays on. */
void sequence_follow(void);

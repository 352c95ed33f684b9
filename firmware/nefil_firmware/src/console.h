/* A line console on the UART, for the same registers that the host sees. */
#pragma once

/* Takes the characters that have arrived, and carries out each whole line. */
void console_poll(void);

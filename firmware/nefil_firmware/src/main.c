#include "console.h"
#include "hal.h"
#include "mailbox.h"
#include "run.h"

/* Values of the sleep register. It only tells a simulator when the CPU's clock may be skipped. */
enum { AWAKE, UNTIL_CALLED, UNTIL_CALLED_OR_HELD };

int main(void)
{
    run_reset(0, 0);
    mailbox_open();
    for (;;) {
        csr_write(CSR_EMULATOR_SLEEP, AWAKE);
        mailbox_poll();
        console_poll();
        csr_write(CSR_EMULATOR_SLEEP, run_poll() ? UNTIL_CALLED_OR_HELD : UNTIL_CALLED);
    }
}

/* The firmware on this computer, over a datapath that only counts frames and keeps registers.
 * Each line of input is a letter and numbers, and is answered by one line of JSON:
 *     m WORD...   a request      c BYTE...   typing      t STRIDE TURNS   time passes */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

#include "chip.h"
#include "console.h"
#include "hal.h"
#include "mailbox.h"
#include "registers.h"
#include "run.h"

#define HUNG_READS 1000000

volatile uint32_t MAILBOX[MAILBOX_WORDS];
static uint32_t csrs[CSR_COUNT], *values[REGISTER_COUNT], stride = 1, reads;
static uint32_t given[MAILBOX_WORDS], given_count, typed_count, typed_at;
static uint8_t said[1 << 20];
static uint32_t said_count;

status_t chip_bring_up(void) { return run_unrecorded(BRING_UP_FRAMES); }

static uint32_t frames_left(void)
{
    uint32_t ahead = csrs[CSR_EMULATOR_LIMIT] - csrs[CSR_EMULATOR_FRAME];
    return ahead >> 31 ? 0 : ahead;
}

static bool moving(void) { return csrs[CSR_EMULATOR_RUN] && frames_left(); }

static uint32_t *selected(void)
{
    uint32_t address = csrs[CSR_EMULATOR_SELECT] >> 16;
    assert(address < REGISTER_COUNT);
    return &values[address][csrs[CSR_EMULATOR_SELECT] & 0xFFFF];
}

uint32_t csr_read(uint32_t address)
{
    assert(++reads < HUNG_READS);
    if (moving())
        csrs[CSR_EMULATOR_FRAME] += frames_left() < stride ? frames_left() : stride;
    switch (address) {
    case CSR_EMULATOR_QUIET: return !moving();
    case CSR_EMULATOR_HELD: return !frames_left();
    case CSR_EMULATOR_READ: return *selected();
    case CSR_UART_RXEMPTY: return typed_at == typed_count;
    case CSR_UART_RXTX: return given[typed_at];
    default: return csrs[address];
    }
}

void csr_write(uint32_t address, uint32_t value)
{
    csrs[address] = value;
    if (address == CSR_EMULATOR_CLEAR)
        csrs[CSR_EMULATOR_FRAME] = 0;
    if (address == CSR_UART_EV_PENDING)
        typed_at++;
    if (address == CSR_UART_RXTX)
        said[said_count++] = (uint8_t)value;
    if (address == CSR_EMULATOR_WRITE) {
        uint32_t place = csrs[CSR_EMULATOR_SELECT];
        assert(!moving());
        *selected() = value;
        if (!csrs[CSR_EMULATOR_CLEAR])
            printf("[%u,%u,%u,%u],", csrs[CSR_EMULATOR_FRAME], place >> 16, place & 0xFFFF, value);
    }
}

static void obey(char letter)
{
    uint32_t turns = 1;
    reads = said_count = typed_at = 0;
    typed_count = letter == 'c' ? given_count : 0;
    if (letter == 't')
        stride = given[0], turns = given[1];
    for (uint32_t n = 0; letter == 'm' && n < given_count; n++)
        MAILBOX[REQUEST_AT + n] = given[n];
    csrs[CSR_EMULATOR_DOORBELL] = letter == 'm';

    printf("{\"pokes\":[");
    while (turns--) {
        mailbox_poll();
        console_poll();
        run_poll();
    }
    printf("null],\"frame\":%u,\"said\":\"", csrs[CSR_EMULATOR_FRAME]);
    for (uint32_t n = 0; n < said_count; n++)
        printf("\\u%04x", said[n]);
    printf("\",\"run\":%u,\"reply\":[", MAILBOX[RUN_AT]);
    for (uint32_t n = 0; n < HEADER_WORDS + MAILBOX[REPLY_AT + 2]; n++)
        printf("%s%u", n ? "," : "", MAILBOX[REPLY_AT + n]);
    printf("]}\n");
    fflush(stdout);
}

int main(void)
{
    for (uint32_t n = 0; n < REGISTER_COUNT; n++)
        values[n] = calloc(register_table[n].count, sizeof **values);
    run_reset(0, 0);
    mailbox_open();
    for (char line[8192], *at; fgets(line, sizeof line, stdin); obey(line[0]))
        for (at = line + 1, given_count = 0; *at == ' ';)
            given[given_count++] = (uint32_t)strtoul(at, &at, 10);
}

#include "mailbox.h"

#include "hal.h"
#include "registers.h"
#include "run.h"

enum { SEQUENCE, CODE, COUNT, CHECKSUM };

#define REQUEST (MAILBOX + REQUEST_AT)
#define REPLY (MAILBOX + REPLY_AT)

/* The most requests in a row that a host may have given up on. */
#define SKIPPED_REQUESTS 256u

static uint32_t served;

/* Any other is a repeat or a stranger's, and must leave even the last reply as it is. */
static bool is_heeded(const volatile uint32_t *request)
{
    uint32_t ahead = request[SEQUENCE] - served, run = MAILBOX[RUN_AT];
    bool claims = request[CODE] == COMMAND_RESET && request[HEADER_WORDS + 2] == run;
    return ahead && (!run || ahead <= SKIPPED_REQUESTS || claims);
}

static uint32_t mix(uint32_t total, uint32_t word) { return (total << 5 | total >> 27) + word; }

static uint32_t checksum(uint32_t sequence, const volatile uint32_t *message, uint32_t count)
{
    uint32_t total = mix(mix(mix(MAGIC, sequence), message[CODE]), count);
    for (uint32_t n = 0; n < count; n++)
        total = mix(total, message[HEADER_WORDS + n]);
    return total;
}

void mailbox_open(void)
{
    static const uint32_t identity[] = IDENTITY_BLOCK;
    /* Backwards, so that the magic word comes last. */
    for (uint32_t n = sizeof identity / sizeof *identity; n-- > 0;)
        MAILBOX[IDENTITY_AT + n] = identity[n];
}

static status_t serve(uint32_t command, const volatile uint32_t *in, uint32_t count,
                      volatile uint32_t *out, uint32_t *out_count)
{
    status_t status;
    if (command == COMMAND_RESET && count == 3) {
        run_reset(in[0], in[1]);
        return STATUS_OK;
    }
    if (command == COMMAND_WRITE && count > 3)
        return run_write(in[0], in[1], in[2], in + 3, count - 3);
    if (command == COMMAND_READ && count == 3) {
        uint32_t wanted = in[2];
        status = wanted > MAX_REPLY_ARGUMENTS ? STATUS_RANGE : run_read(in[0], in[1], out, wanted);
        *out_count = status == STATUS_OK ? wanted : 0;
        return status;
    }
    if (command == COMMAND_START && count == 0) {
        status = run_start();
        out[(*out_count)++] = run_frame();
        return status;
    }
    if (command == COMMAND_RUN && count == 2)
        return run_until(in[0], in[1]);
    if (command == COMMAND_STOP && count == 0) {
        out[(*out_count)++] = run_stop();
        return STATUS_OK;
    }
    return STATUS_UNKNOWN;
}

bool mailbox_has_news(void) { return is_heeded(REQUEST); }

void mailbox_poll(void)
{
    if (!csr_read(CSR_EMULATOR_DOORBELL))
        return;
    csr_write(CSR_EMULATOR_DOORBELL, 0);

    /* A copy, since a late write may land in the mailbox once the checksum has been judged. */
    static uint32_t request[HEADER_WORDS + MAX_REQUEST_ARGUMENTS];
    uint32_t count = REQUEST[COUNT], out_count = 0;
    bool fits = count <= MAX_REQUEST_ARGUMENTS;
    for (uint32_t n = 0; n < HEADER_WORDS + (fits ? count : 0); n++)
        request[n] = REQUEST[n];
    if (!is_heeded(request))
        return;
    uint32_t sequence = request[SEQUENCE];

    status_t status = STATUS_DAMAGED;
    if (fits && checksum(sequence, request, count) == request[CHECKSUM]) {
        served = sequence;
        status = serve(request[CODE], request + HEADER_WORDS, count, REPLY + HEADER_WORDS, &out_count);
    }
    REPLY[CODE] = status;
    REPLY[COUNT] = out_count;
    REPLY[CHECKSUM] = checksum(sequence, REPLY, out_count);
    REPLY[SEQUENCE] = sequence;
}

#include "mailbox.h"

#include "hal.h"
#include "registers.h"
#include "run.h"

enum { SEQUENCE, CODE, COUNT, CHECKSUM };

#define REQUEST (MAILBOX + REQUEST_AT)
#define REPLY (MAILBOX + REPLY_AT)

/* A network may deliver a request again long after, though not this many requests after. */
#define RECENT_REQUESTS 256u

static uint32_t served, recent;

static bool is_repeat(uint32_t sequence) { return served - sequence <= recent; }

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
    if (command == COMMAND_RESET && count == 2) {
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

bool mailbox_has_news(void) { return !is_repeat(REQUEST[SEQUENCE]); }

void mailbox_poll(void)
{
    if (!csr_read(CSR_EMULATOR_DOORBELL))
        return;
    csr_write(CSR_EMULATOR_DOORBELL, 0);
    uint32_t sequence = REQUEST[SEQUENCE], count = REQUEST[COUNT], out_count = 0;
    if (is_repeat(sequence))
        return;

    /* A copy, since a late write may land in the mailbox once the checksum has been judged. */
    static uint32_t request[HEADER_WORDS + MAX_REQUEST_ARGUMENTS];
    bool fits = count <= MAX_REQUEST_ARGUMENTS;
    for (uint32_t n = 0; fits && n < HEADER_WORDS + count; n++)
        request[n] = REQUEST[n];

    status_t status = STATUS_DAMAGED;
    if (fits && checksum(sequence, request, count) == request[CHECKSUM]) {
        recent = sequence == served + 1 ? recent + (recent < RECENT_REQUESTS) : 0;
        served = sequence;
        status = serve(request[CODE], request + HEADER_WORDS, count, REPLY + HEADER_WORDS, &out_count);
    }
    REPLY[CODE] = status;
    REPLY[COUNT] = out_count;
    REPLY[CHECKSUM] = checksum(sequence, REPLY, out_count);
    REPLY[SEQUENCE] = sequence;
}

#include "run.h"

#include "chip.h"
#include "hal.h"
#include "mailbox.h"
#include "registers.h"

/* Polls, each a few clocks, in which a datapath that was told to rest must have done so. */
#define PATIENCE_POLLS 2000000u

/* A queued write is its frame, address, index and count, then the values. */
enum { ENTRY_FRAME, ENTRY_ADDRESS, ENTRY_INDEX, ENTRY_COUNT, ENTRY_WORDS };

static uint32_t queue[QUEUE_WORDS], head, tail, latest_frame;
static uint32_t until;
static bool started;

static void (*alarm_call)(void);
static uint32_t alarm_frame;
/* Registers were written for this frame, and the chip's driver has yet to hear of it. */
static bool changed;
static uint32_t changed_frame;

__attribute__((weak)) void chip_changed(void) {}

static uint32_t *queued(uint32_t place) { return &queue[place % QUEUE_WORDS]; }
static bool before(uint32_t frame, uint32_t other) { return (int32_t)(frame - other) < 0; }

bool run_started(void) { return started; }
uint32_t run_frame(void) { return csr_read(CSR_EMULATOR_FRAME); }

/* No frame starts after this returns, so the number that it returns holds. */
static uint32_t pause(void)
{
    csr_write(CSR_EMULATOR_RUN, 0);
    for (int poll = 0; poll < 4; poll++)
        run_frame();
    return run_frame();
}

static void resume(void)
{
    uint32_t limit = until;
    if (head != tail && before(*queued(head), limit))
        limit = *queued(head);
    if (alarm_call && before(alarm_frame, limit))
        limit = alarm_frame;
    if (changed && before(changed_frame, limit))
        limit = changed_frame;
    csr_write(CSR_EMULATOR_LIMIT, limit);
    csr_write(CSR_EMULATOR_RUN, 1);
}

static status_t await_quiet(void)
{
    for (uint32_t poll = 0; poll < PATIENCE_POLLS; poll++)
        if (csr_read(CSR_EMULATOR_QUIET))
            return STATUS_OK;
    return STATUS_TIMEOUT;
}

static bool stands_at(uint32_t frame)
{
    /* In this order: just after the limit moves, "held" still speaks of the old one. */
    return run_frame() == frame && csr_read(CSR_EMULATOR_HELD);
}

void run_reset(uint32_t run_id, uint32_t mode)
{
    pause();
    await_quiet();
    csr_write(CSR_EMULATOR_CLEAR, 1);
    csr_write(CSR_EMULATOR_RECORD, 0);
    csr_write(CSR_EMULATOR_PACE, 0);
    csr_write(CSR_EMULATOR_LIMIT, 0);
    registers_zero();
    csr_write(CSR_EMULATOR_RUN_ID, run_id);
    MAILBOX[RUN_AT] = run_id;
    csr_write(CSR_EMULATOR_MODE, mode);
    csr_write(CSR_EMULATOR_CLEAR, 0);
    head = tail = until = 0;
    started = changed = false;
    alarm_call = 0;
}

void run_call_at(uint32_t frame, void (*call)(void))
{
    alarm_frame = frame;
    alarm_call = call;
}

status_t run_unrecorded(uint32_t frames)
{
    until += frames;
    resume();
    /* A host that stops feeding the replay can only be told apart by its next request. */
    while (run_poll() || !stands_at(until))
        if (csr_read(CSR_EMULATOR_DOORBELL) && mailbox_has_news())
            return STATUS_TIMEOUT;
    return STATUS_OK;
}

status_t run_start(void)
{
    if (started)
        return STATUS_STATE;
    if (register_check_value(REG_CHANNELS, register_peek(REG_CHANNELS)) != STATUS_OK)
        return STATUS_RANGE;
    status_t status = chip_bring_up();
    started = status == STATUS_OK;
    csr_write(CSR_EMULATOR_RECORD, started);
    return status;
}

status_t run_until(uint32_t frame, uint32_t pace)
{
    if (!started)
        return STATUS_STATE;
    uint32_t now = pause();
    bool late = before(frame, now);
    if (!late) {
        /* A chip that stood waiting for the host owes the clock nothing. */
        if (now == until)
            csr_write(CSR_EMULATOR_PACE, 0);
        csr_write(CSR_EMULATOR_PACE, pace);
        until = frame;
    }
    resume();
    return late ? STATUS_LATE : STATUS_OK;
}

uint32_t run_stop(void)
{
    until = pause();
    resume();
    return until;
}

static status_t enqueue(uint32_t frame, uint32_t address, uint32_t index,
                        const volatile uint32_t *values, uint32_t count)
{
    if (!register_table[address].live)
        return STATUS_STATE;
    if (tail - head + ENTRY_WORDS + count > QUEUE_WORDS)
        return STATUS_FULL;
    if (before(frame, pause()) || (head != tail && before(frame, latest_frame))) {
        resume();
        return STATUS_LATE;
    }
    *queued(tail++) = latest_frame = frame;
    *queued(tail++) = address;
    *queued(tail++) = index;
    *queued(tail++) = count;
    resume();
    for (uint32_t n = 0; n < count; n++)
        *queued(tail++) = values[n];
    return STATUS_OK;
}

status_t run_write(uint32_t frame, uint32_t address, uint32_t index,
                   const volatile uint32_t *values, uint32_t count)
{
    status_t status = register_check_span(address, index, count);
    for (uint32_t n = 0; status == STATUS_OK && n < count; n++)
        status = register_check_value(address, values[n]);
    if (status != STATUS_OK)
        return status;
    if (started)
        return enqueue(frame, address, index, values, count);
    for (uint32_t n = 0; n < count; n++)
        register_poke(address, index + n, values[n]);
    return STATUS_OK;
}

status_t run_write_soon(uint32_t address, uint32_t index, uint32_t value, uint32_t *frame)
{
    *frame = pause();
    if (head != tail && before(*frame, latest_frame))
        *frame = latest_frame;
    status_t status = run_write(*frame, address, index, &value, 1);
    resume();
    return status;
}

status_t run_read(uint32_t address, uint32_t index, volatile uint32_t *values, uint32_t count)
{
    status_t status = register_check_span(address, index, count);
    if (status != STATUS_OK)
        return status;
    if (register_is_lent(address)) {
        /* A tick that waits for replay could start at any moment, unless it is held back too. */
        pause();
        csr_write(CSR_EMULATOR_FREEZE, 1);
        status = await_quiet();
    }
    run_poll();
    for (uint32_t n = 0; status == STATUS_OK && n < count; n++)
        values[n] = register_peek_at(address, index + n);
    csr_write(CSR_EMULATOR_FREEZE, 0);
    resume();
    return status;
}

static void apply_next_write(void)
{
    uint32_t address = *queued(head + ENTRY_ADDRESS), index = *queued(head + ENTRY_INDEX);
    uint32_t count = *queued(head + ENTRY_COUNT);
    changed = true;
    changed_frame = *queued(head);
    head += ENTRY_WORDS;
    for (uint32_t n = 0; n < count; n++)
        register_poke(address, index + n, *queued(head++));
}

bool run_poll(void)
{
    for (;; resume()) {
        void (*call)(void) = alarm_call;
        bool alarm_first = call && (head == tail || !before(*queued(head), alarm_frame));
        if (alarm_first && stands_at(alarm_frame)) {
            alarm_call = 0;
            call();
        } else if (!alarm_first && head != tail && stands_at(*queued(head))) {
            apply_next_write();
        } else if (changed && before(changed_frame, until)) {
            /* Only now can the host send no more for that frame. */
            changed = false;
            chip_changed();
        } else {
            break;
        }
    }
    return (head != tail && !before(until, *queued(head))) ||
           (alarm_call && !before(until, alarm_frame));
}

#include "sequence.h"

#include "film.h"
#include "registers.h"
#include "run.h"
#include "two_wire.h"

#define PEAK (1 << WAVE_BITS)
#define MOST_CODE ((1 << DAC_BITS) - 1)

typedef struct {
    uint32_t id, start, booked;
    bool over;
} progress_t;

static struct {
    uint32_t wave, frames, hold, step, growth;
    int32_t centre, swing;
} shape;
/* `earlier` is how things stood before the changes of `changed_at`, which may come in two parts. */
static progress_t progress, earlier;
static uint32_t changed_at, dac;
static bool film_grew;

static int32_t wave_at(uint32_t phase)
{
    int32_t turn = phase >> (30 - WAVE_BITS);
    int32_t triangle = (turn < 2 * PEAK ? turn : 4 * PEAK - turn) - PEAK;
    if (shape.wave != WAVE_COSINE)
        return shape.wave == WAVE_TRIANGLE ? triangle : 0;
    int32_t square = triangle * triangle >> WAVE_BITS;
    int32_t bend = SINE_TERM_3 - (square * SINE_TERM_5 >> WAVE_BITS);
    return -triangle * (SINE_TERM_1 - (square * bend >> WAVE_BITS)) >> WAVE_BITS;
}

static void set_dac(int32_t code)
{
    uint32_t size = code < 0 ? -code : code;
    uint32_t word = (size < MOST_CODE ? size : MOST_CODE) | (uint32_t)(code < 0) << DAC_BITS;
    if (word != dac)
        wire_send(WIRE_BROADCAST, DAC_ADDRESS, dac = word);
}

/* Frames since the start: negative before it. */
static int32_t age(void) { return run_frame() - progress.start; }

static uint32_t least(uint32_t one, uint32_t other) { return one < other ? one : other; }

static uint64_t growth_after(uint32_t frames)
{
    return (uint64_t)shape.growth * frames >> GROWTH_FRACTION_BITS;
}

void sequence_settle(void)
{
    if (progress.over || age() <= 0)
        return;
    uint32_t played = least(age(), shape.frames);
    uint64_t more = growth_after(played) - growth_after(progress.booked);
    if (more != 0) {
        film_grow(more >> 32 ? UINT32_MAX : more);
        film_grew = true;
    }
    progress.booked = played;
    progress.over = played == shape.frames;
}

static void play(void)
{
    uint32_t now = run_frame(), wait = UINT32_MAX;
    int32_t played = age(), code = 0;
    if (now % PLATING_FRAMES == 0 || played >= (int32_t)shape.frames)
        sequence_settle();
    if (now % PLATING_FRAMES == 0 && film_grew) {
        film_show();
        film_grew = false;
    }
    if (!progress.over && played < 0) {
        wait = -played;
    } else if (!progress.over) {
        int32_t wave = wave_at(played / shape.hold * shape.step);
        code = ((shape.centre + 1) * PEAK + shape.swing * wave) >> (WAVE_BITS + 1);
        wait = least(shape.hold - played % shape.hold, shape.frames - played);
    }
    set_dac(code);
    if (film_grew || (!progress.over && shape.growth != 0))
        wait = least(wait, PLATING_FRAMES - now % PLATING_FRAMES);
    run_call_at(now + wait, wait == UINT32_MAX ? 0 : play);
}

void sequence_reset(void)
{
    progress.id = earlier.id = changed_at = dac = 0;
    progress.over = earlier.over = true;
    film_grew = false;
}

void sequence_follow(void)
{
    shape.wave = register_peek(REG_SEQUENCE_WAVE);
    shape.frames = register_peek(REG_SEQUENCE_FRAMES);
    shape.hold = register_peek(REG_SEQUENCE_HOLD);
    shape.step = register_peek(REG_SEQUENCE_STEP);
    shape.centre = register_peek(REG_SEQUENCE_CENTRE);
    shape.swing = register_peek(REG_SEQUENCE_SWING);
    shape.growth = register_peek(REG_PLATING_GROWTH);

    uint32_t now = run_frame(), earliest = register_peek(REG_SEQUENCE_EARLIEST);
    if (now != changed_at)
        earlier = progress;
    changed_at = now;
    progress_t fresh = {register_peek(REG_SEQUENCE_ID), now < earliest ? earliest : now, 0, false};
    progress = fresh.id == earlier.id ? earlier : fresh;
    progress.over |= shape.wave == WAVE_NONE || shape.frames == 0 || shape.hold == 0;
    play();
}

/* chopper16's part of the firmware: it steps through the calibration, judges what each loop
 * found, and hands that to the back-end. */
#include "chip.h"
#include "registers.h"
#include "run.h"

#define PATHS (TASK_GAIN | TASK_BOOSTER)

typedef struct {
    uint32_t task, frames;
} step_t;

static step_t steps[8];
static uint32_t step_count, step, request_served;
static int32_t weight_at_start;

static int32_t get(uint32_t address) { return (int32_t)register_peek(address); }
static void set(uint32_t address, int32_t value) { register_poke(address, 0, (uint32_t)value); }
static int32_t size(int32_t value) { return value < 0 ? -value : value; }
static int32_t mean(int shift) { return (get(REG_AVERAGE) + (1 << (shift - 1))) >> shift; }

static void add_step(uint32_t task, uint32_t frames) { steps[step_count++] = (step_t){task, frames}; }

static void add_lms(uint32_t task, uint32_t frames)
{
    add_step(task, frames);
    add_step(task | TASK_AVERAGE, AVERAGE_FRAMES);
}

static void plan(void)
{
    uint32_t wanted = get(REG_CALIBRATIONS), offset_frames = get(REG_OFFSET_FRAMES);
    step_count = step = 0;
    if (get(REG_SIMULTANEOUS) && (wanted & TASK_OFFSET) && (wanted & TASK_GAIN)) {
        add_lms(TASK_OFFSET | TASK_GAIN, offset_frames);
        wanted &= ~TASK_GAIN;
        offset_frames = 1;
    }
    if (wanted & TASK_OFFSET) {
        add_step(TASK_OFFSET, offset_frames);
        add_step(TASK_AVERAGE, AVERAGE_FRAMES);
    }
    if (wanted & TASK_GAIN)
        add_lms(TASK_GAIN, get(REG_LMS_FRAMES));
    if (wanted & TASK_BOOSTER)
        add_lms(TASK_BOOSTER, get(REG_LMS_FRAMES));
}

static void set_weight(uint32_t path, int32_t weight)
{
    set(path == TASK_GAIN ? REG_WEIGHT : REG_BOOSTER_WEIGHT, weight);
    if (path == TASK_BOOSTER)
        set(REG_BOOSTER_INVERSE, ((1 << INVERSE_UNITY_BITS) + weight / 2) / weight);
}

static void judge(uint32_t task, bool failed)
{
    set(REG_VERDICTS, get(REG_VERDICTS) | task | (failed || get(REG_MISFIT) ? task << FAILED_SHIFT : 0));
}

static void conclude(uint32_t task)
{
    if (task == TASK_OFFSET) {
        set(REG_OFFSET_CODE, get(REG_OFFSET_FOUND));
    } else if (task == TASK_AVERAGE) {
        int32_t residue = mean(RESIDUE_SHIFT);
        set(REG_RESIDUE, get(REG_KEEP_RESIDUE) ? 0 : residue);
        judge(TASK_OFFSET, size(residue) > MOST_RESIDUE);
    } else if (task & TASK_AVERAGE) {
        int32_t found = mean(WEIGHT_SHIFT);
        int32_t weight = found < LEAST_WEIGHT ? LEAST_WEIGHT : found > MOST_WEIGHT ? MOST_WEIGHT : found;
        bool moving = size(get(REG_LMS_WEIGHT) - weight_at_start) >= MOST_DRIFT * get(REG_LMS_STEP);
        set_weight(task & PATHS, weight);
        judge(task & PATHS, moving || weight != found);
    }
}

static void end_step(void);

static void begin_step(void)
{
    bool more = step < step_count;
    weight_at_start = get(REG_LMS_WEIGHT);
    set(REG_TASK, more ? steps[step].task : 0);
    run_call_at(run_frame() + (more ? steps[step].frames : 0), more ? end_step : 0);
}

static void end_step(void)
{
    conclude(steps[step++].task);
    begin_step();
}

static void calibrate(void)
{
    request_served = get(REG_CALIBRATE);
    set(REG_VERDICTS, 0);
    set(REG_OFFSET_CODE, 0);
    set(REG_RESIDUE, 0);
    set_weight(TASK_GAIN, NOMINAL_WEIGHT);
    set_weight(TASK_BOOSTER, NOMINAL_WEIGHT);
    plan();
    begin_step();
}

status_t chip_bring_up(void)
{
    status_t status = run_unrecorded(BRING_UP_FRAMES);
    if (status != STATUS_OK)
        return status;
    if (!get(REG_PORT_LOCKED))
        return STATUS_CHIP;
    calibrate();
    return STATUS_OK;
}

void chip_changed(void)
{
    if ((uint32_t)get(REG_CALIBRATE) != request_served)
        calibrate();
}

"""The amplifiers' coefficients, looked up from the resistor DACs as each scan begins."""

from collections.abc import Sequence

from migen import READ_FIRST, Cat, If, Module, Mux, Signal

from nefil_gateware.chips.rhd2000 import spec, tables
from nefil_gateware.dsp.pipeline import block_ram, signed
from nefil_gateware.register_file import RegisterFile


class Bandwidth(Module):
    """Until the first scan the coefficients are zero, and the filters stand still.

    Ports
    -----
    take : in, a pulse. The chip's registers must hold for the next few clocks.
    done : out, a pulse.
    damping, turning : out, the low-pass's two steps.
    leak, slow : out, the high-pass's step, and whether it is to be shifted.
    settling : out, fast settle is on.
    """

    def __init__(self, registers: RegisterFile, chip: Sequence[Signal]) -> None:
        self.take, self.done, self.slow, self.settling = (Signal() for _ in range(4))
        self.damping, self.turning, self.leak = (Signal(spec.STEP_BITS) for _ in range(3))

        first, second = tables.steps()
        roms = [
            block_ram(tables.LOG_BITS, len(tables.logs()), "corner_logs", tables.logs().tolist()),
            block_ram(
                2 * spec.STEP_BITS,
                tables.STEPS,
                "filter_steps",
                (first | second << spec.STEP_BITS).tolist(),
            ),
        ]
        logs, steps = (rom.get_port(mode=READ_FIRST) for rom in roms)
        self.specials += *roms, logs, steps

        rh1, rh2 = (
            Mux(
                chip[n + 1][3:5] == 0,
                Cat(chip[n][:6], chip[n + 1][:3], 0, n == 10),
                Cat(chip[n][2:6], chip[n + 1][:5], 1, n == 10),
            )
            for n in (8, 10)
        )
        rl = Mux(
            chip[13][3:7] == 0,
            Cat(chip[12][:7], chip[13][:3], 0, 1),
            Cat(chip[12][4:7], chip[13][:7], 1, 1),
        )
        step, log, total = Signal(9), Signal(tables.LOG_BITS), Signal(signed(13))
        rate, below = registers["rate_log"], tables.LOWER_OCTAVES * tables.STEPS_PER_OCTAVE
        off_chip = step[1] & chip[8][7] | step[2] & chip[10][7] | step[3] & chip[12][7]
        outer = Mux(step[3], registers["offchip_lower"], registers["offchip_upper"])
        self.comb += [
            logs.adr.eq(Mux(step[0], rh1, Mux(step[1], rh2, rl))),
            steps.adr.eq(Mux(total >= tables.STEPS, tables.STEPS - 1, total)),
            self.done.eq(step[-1]),
        ]
        self.sync += [
            step.eq(Cat(self.take, step)),
            log.eq(Mux(off_chip, outer, logs.dat_r)),
            If(self.take, self.settling.eq(chip[0][5])),
            If(step[1], total.eq(rate)),
            If(step[2] | step[3], total.eq(total + log)),
            If(step[4], total.eq(log + (log << 1) + rate - below)),
            If(
                step[5],
                Cat(self.damping, self.turning).eq(steps.dat_r),
                self.slow.eq(total[-1]),
                If(total[-1], total.eq(total + spec.SLOW_OCTAVES * tables.STEPS_PER_OCTAVE)),
            ),
            # At a 256th of the rate, a pole's step is its angle, and the second step is that too.
            If(step[7], self.leak.eq(Mux(self.slow, steps.dat_r[spec.STEP_BITS :], steps.dat_r))),
        ]

"""Waveforms that all channels share, each at its own level: one event, repeated."""

from migen import Cat, If, Mux, Signal

from nefil_gateware.dsp.oscillator import sine
from nefil_gateware.dsp.pipeline import At, signed
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.stimulus import spec
from nefil_gateware.stimulus.source import Source

_UNITY_BITS = 17


class _Timed(Source):
    """Keeps the age of the latest event. It keeps its fraction of a tick, so periods are exact.

    Ports
    -----
    age : out, ``SPAN_BITS``; ``point`` and ``fraction`` are its upper bits.
    playing : out, an event has started, and its table has not run out.
    """

    def __init__(self, name: str, registers: RegisterFile, slot: Slot) -> None:
        super().__init__(name, registers, slot)
        self.restart = self.restarting()
        first, period = (
            Cat(self.scalar(f"{key}_low"), self.scalar(f"{key}_high")) for key in ("age", "period")
        )
        age, ahead = (Signal(signed(spec.AGE_BITS), reset_less=True) for _ in range(2))
        wrapped = Signal(signed(spec.AGE_BITS + 1), reset_less=True)
        repeats = Signal(32, reset_less=True)
        more, wraps, moves = (Signal(reset_less=True) for _ in range(3))
        within = age[spec.SPAN_BITS :] == 0
        self.clocked(
            ahead.eq(age + self.scalar("step")),
            wrapped.eq(ahead - period),
            more.eq(repeats != 0),
            wraps.eq(more & ~wrapped[-1]),
            moves.eq(more | age[-1] | within),
            If(
                self.begins().signal,
                If(self.restart.signal, age.eq(first), repeats.eq(self.scalar("repeats")))
                .Elif(wraps, age.eq(wrapped), If(~repeats[-1], repeats.eq(repeats - 1)))
                .Elif(moves, age.eq(ahead)),
            ),
        )
        self.age = self.field(At(age, 1), 0, spec.SPAN_BITS)
        self.playing = self.reg(lambda _: within, self.age, shape=1)
        split = spec.SPAN_BITS - spec.CURVE_POINT_BITS
        self.point = self.field(self.age, split, spec.CURVE_POINT_BITS)
        self.fraction = self.field(
            self.age, split - spec.CURVE_FRACTION_BITS, spec.CURVE_FRACTION_BITS
        )

    def before(self, key: str) -> At:
        return self.reg(lambda age, edge: age < edge, self.age, self.scalar(key), shape=1)

    def curve(self) -> At:
        return self.interpolated("curve", self.point, self.fraction)

    def play(self, wave: At) -> At:
        gated = self.reg(lambda w, on: Mux(on, w, 0), wave, self.playing, shape=signed(18))
        return self.scaled(gated, "level", _UNITY_BITS)


class Curve(_Timed):
    def __init__(self, name: str, registers: RegisterFile, slot: Slot) -> None:
        super().__init__(name, registers, slot)
        self.voltage = self.play(self.curve())


class Pattern(_Timed):
    """Two rectangular phases, either of which may be empty, and then a curve."""

    def __init__(self, name: str, registers: RegisterFile, slot: Slot) -> None:
        super().__init__(name, registers, slot)
        top = spec.CURVE_PEAK << 2
        wave = self.reg(
            lambda curve, up, gap, down: Mux(up, top, Mux(gap, 0, Mux(down, -top % 2**18, curve))),
            self.curve(),
            *(self.before(key) for key in ("first_end", "second_start", "second_end")),
            shape=signed(18),
        )
        self.voltage = self.play(wave)


class Trials(Curve):
    """The evoked potential.

    Ports
    -----
    responding : out, units fire at their trial's rate. It holds until the next tick.
    """

    def __init__(self, name: str, registers: RegisterFile, slot: Slot) -> None:
        super().__init__(name, registers, slot)
        self.responding = self.wire(
            lambda playing, early, in_time: self.on & playing & ~early & in_time,
            self.playing,
            self.before("response_start"),
            self.before("response_end"),
            shape=1,
        )


class Chirp(_Timed):
    """A sine whose frequency follows a table."""

    def __init__(self, name: str, registers: RegisterFile, slot: Slot) -> None:
        super().__init__(name, registers, slot)
        rise = self.multiply(
            self.look_up_in("rise", self.point), self.fraction, spec.CURVE_FRACTION_BITS
        )
        step = self.total([self.look_up_in("first", self.point), rise], spec.PHASE_BITS)
        begins, restart, playing = (
            self.at(each, step.clock) for each in (self.begins(), self.restart, self.playing)
        )
        phase = Signal(spec.PHASE_BITS, reset_less=True)
        self.clocked(
            If(
                begins,
                If(restart, phase.eq(self.scalar("phase"))).Elif(
                    playing, phase.eq(phase + step.signal)
                ),
            )
        )
        self.voltage = self.play(sine(self, At(phase, step.clock + 1)))

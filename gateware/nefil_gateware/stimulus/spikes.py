"""Units that fire at random, and the channels that see them.

tick t:  each unit, one a clock ─► draw ─► age ─► waveform × size ─► buffer
tick t + 1:  each channel ─► its 12 units in the buffer × their weights ─► sum

Every unit has its own voice and every channel its own taps, so no spike can be dropped.
"""

from migen import READ_FIRST, Cat, If, Mux, Signal

from nefil_gateware.dsp.pipeline import At, block_ram, merged_stages, signed
from nefil_gateware.dsp.random import uniform_pair
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.stimulus import spec
from nefil_gateware.stimulus.source import Source

_FINE_BITS = spec.SPIKE_AGE_FRACTION_BITS
_AGE_BITS = spec.UNIT_FORM["refractory"] + _FINE_BITS
_STATE = {"age": _AGE_BITS, "bursting": 1, "size": 8}
"""An age of zero is a unit that is free to fire."""


class Spikes(Source):
    """With more units than a tick has clocks, the next tick waits for them."""

    def __init__(self, name: str, registers: RegisterFile, slot: Slot, responding: At) -> None:
        with merged_stages(1):  # It counts on the clock at which its buffer is read.
            super().__init__(name, registers, slot)
        units, running, odd = self.scalar("units"), Signal(), Signal()
        unit, last_unit, known, latest = (Signal(spec.UNIT_BITS) for _ in range(4))
        tick = Signal.like(slot.tick.signal, reset_less=True)
        self.clocked(
            last_unit.eq(units - 1),
            If(running, unit.eq(unit + 1), If(unit == last_unit, running.eq(0))),
            If(
                self.begins().signal,
                running.eq(units != 0),
                unit.eq(0),
                tick.eq(slot.tick.signal),
                odd.eq(~odd),
                known.eq(latest),
                latest.eq(units),
            ),
        )
        self.sync += If(~self.on, latest.eq(0))
        self.ready, self.busy = ~running, running

        self._running, self._unit, self._odd = At(running, 1), At(unit, 1), At(odd, 1)
        self._known = At(known, 1)
        """Units that ran in the tick before. The memories hold nothing true of any other."""
        draws = uniform_pair(self, registers["seed"], spec.SPIKE_STREAM, At(tick, 1), self._unit)
        self.voltage = self._gather(self._voice(*self._fire(*draws, responding)))

    def _per_unit(self, key: str, layout: spec.Layout, clock: int) -> list[At]:
        return self.fields(self.look_up_in(key, self.late(self._unit, clock - 2)), layout)

    def _fire(self, dice: At, details: At, responding: At) -> tuple[At, At, At]:
        """The unit's new age, its spike's size, and its waveform's first point."""
        dice = self.field(dice, 0, spec.SPIKE_CHANCE_BITS)
        resting, burst = self._per_unit("rest", spec.UNIT_REST, dice.clock - 1)
        [in_trial] = self._per_unit("trial", spec.UNIT_TRIAL, dice.clock - 1)
        chance = self.reg(Mux, responding, in_trial, resting)
        lucky, lucky_in_burst = (
            self.reg(lambda d, c: d < c, dice, each, shape=1)
            for each in (chance, self.scalar("burst_chance"))
        )
        fine, burst_dice, *halves = self.unpack(details, [_FINE_BITS, 8, 7, 7])
        drawn = self.reg(
            lambda *parts: Cat(*parts),
            self.wire(lambda f: f + 1, fine, shape=_AGE_BITS),
            self.wire(lambda d, b: d < b, burst_dice, burst, shape=1),
            self.wire(lambda a, b: a + b + 129, *halves, shape=8),
        )

        new = self.reg(lambda u, k: u >= k, self._unit, self._known, shape=1)
        valid, unit, new = (self.late(e, dice.clock - 2) for e in (self._running, self._unit, new))
        stored, store = self.state("units", sum(_STATE.values()), spec.MAX_UNITS, valid, unit, new)
        age, bursting, size = self.fields(stored, _STATE)
        first_point, refractory = self._per_unit("form", spec.UNIT_FORM, age.clock)
        free = self.reg(lambda a: a == 0, age, shape=1)
        over = self.reg(lambda a, r: a[_FINE_BITS:] >= r, age, refractory, shape=1)
        older = self.reg(lambda a: a + (1 << _FINE_BITS), age, shape=_AGE_BITS)
        fires = self.wire(
            lambda f, b, x, y: f & Mux(b, y, x), free, bursting, lucky, lucky_in_burst, shape=1
        )
        aged = self.wire(lambda f, o, a: Mux(f | o, 0, a), free, over, older, shape=_AGE_BITS)
        state = self.reg(
            lambda f, d, *kept: Mux(f, d, Cat(*kept)), fires, drawn, aged, bursting, size
        )
        store(state)
        age, _, size = self.fields(state, _STATE)
        return age, self.field(size, 0, 8, is_signed=True), first_point

    def _voice(self, age: At, size: At, first_point: At) -> At:
        position = self.multiply(age, self.scalar("step"), 0)
        split = spec.SPIKE_STEP_FRACTION_BITS
        fraction, point = self.unpack(position, [split, len(position.signal) - split])
        sounding = self.reg(
            lambda p, points, a: (p < points) & (a != 0), point, self.scalar("points"), age, shape=1
        )
        address = self.total([first_point, point], spec.UNIT_FORM["first_point"])
        wave = self.interpolated("curve", address, fraction)

        peak, spread = self._per_unit("size", spec.UNIT_SIZE, size.clock)
        factor = self.reg(lambda s: s + (1 << 15), self.multiply(size, spread, 0), shape=16)
        product = self.multiply(wave, self.multiply(peak, factor, 15), 17)
        return self.reg(lambda p, on: Mux(on, p, 0), product, sounding, shape=signed(18))

    def _gather(self, voice: At) -> At:
        """Reads at the very clock of the writes, so one tick's reads lie between its neighbours'
        writes to the same half of the buffer."""
        clock = voice.clock
        pairs = [self.per_channel(f"taps{n}", clock) for n in range(spec.UNITS_PER_CHANNEL // 2)]
        terms = []
        for tap in (each for pair in pairs for each in self.unpack(pair, [16, 16])):
            unit, weight = self.fields(tap, spec.TAP)
            memory = block_ram(18, 2 << spec.UNIT_BITS, "voices")
            writer = memory.get_port(write_capable=True, mode=READ_FIRST)
            self.specials += writer
            self.comb += [
                writer.adr.eq(Cat(self.at(self._unit, clock), self.at(self._odd, clock))),
                writer.we.eq(self.at(self._running, clock)),
                writer.dat_w.eq(voice.signal),
            ]
            address = self.wire(lambda u, odd: Cat(u, ~odd), unit, self._odd)
            heard = self.field(self.read(self._read_port(memory), address), 0, 18, True)
            # 127 stands for 128, so that a unit's nearest channel has its full size.
            full = self.reg(
                lambda w, u, known: Mux(u < known, Mux(w == 127, 128, w), 0),
                weight,
                unit,
                self._known,
                shape=8,
            )
            terms.append(self.multiply(heard, full, spec.TAP_UNITY_BITS - spec.SPIKE_VOLTAGE_SHIFT))
        return self.total(terms)

"""What the faults do: to the voltage on its way into the chip, and to the pins on their way out."""

from collections.abc import Mapping
from functools import reduce
from operator import or_
from typing import Any

from migen import Array, Cat, If, Mux, Replicate, Signal

from nefil_gateware.chip import ChipCore, Place
from nefil_gateware.dsp.pipeline import At, Pipeline
from nefil_gateware.faults.schedule import Fault
from nefil_gateware.faults.spec import MOST_LATE_CLOCKS, Effect
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Sequencer
from nefil_gateware.spec import Pin


class Injector(Pipeline):
    """Ports
    -----
    voltage : in, at the electrode; and out, zero on a dead channel.
    """

    def __init__(
        self, count: int, registers: RegisterFile, sequencer: Sequencer, voltage: At
    ) -> None:
        super().__init__()
        begun, pins_turn, self._frame_ends = Signal(), Signal(), Signal()
        self.sync += If(sequencer.frame_started, begun.eq(1))
        self.comb += pins_turn.eq(self._frame_ends | sequencer.frame_started & ~begun)
        self._faults = [
            Fault(n, registers, sequencer.frame_started, pins_turn) for n in range(count)
        ]
        self.submodules += self._faults

        dead = self.reg(
            lambda c: reduce(or_, (f.does(Effect.DEAD) & f.covers(c) for f in self._faults)),
            sequencer.slot.channel,
            shape=1,
        )
        shape = (len(voltage.signal), True)
        self.voltage: At = self.reg(lambda v, d: Mux(d, 0, v), voltage, dead, shape=shape)

    def spoil_pins(self, chip: ChipCore, pins: Mapping[str, Pin]) -> None:
        """Replaces entries of ``chip.pins``. The capture keeps the clean ones."""
        place = chip.place()
        self.comb += self._frame_ends.eq(place.frame_ends)
        covering = [Signal(name="covering") for _ in self._faults]
        self.comb += [
            each.eq(fault.covers(place.record))
            for each, fault in zip(covering, self._faults, strict=True)
        ]
        for number, (name, pin) in enumerate(pins.items()):
            wires = len(chip.pins[name])
            flip, low, high, shown = (Signal(wires, name=f"{name}_fault") for _ in range(4))
            hits = [
                self._hit(fault, now & fault["pins"][number], pin, wires, place)
                for fault, now in zip(self._faults, covering, strict=True)
            ]
            for mask, effect in ((flip, Effect.FLIP), (low, Effect.LOW), (high, Effect.HIGH)):
                chosen = zip(self._faults, hits, strict=True)
                self.comb += mask.eq(reduce(or_, (Mux(f.does(effect), h, 0) for f, h in chosen)))
            self.comb += shown.eq((self._late(chip.pins[name], number) ^ flip) & ~low | high)
            chip.pins[name] = shown

    def _hit(self, fault: Fault, now: Any, pin: Pin, count: int, place: Place) -> Signal:
        """The wires of a pin on which the fault acts in this clock."""
        hit = Signal(count)
        wires = fault["wires"][:count] & Replicate(now, count)
        if pin.bits:
            beats = [fault["bits"][n : n + pin.wires] for n in range(0, pin.bits, pin.wires)]
            beat = Array(beats[::-1] if pin.msb_first else beats)[place.beat]
            wires &= Replicate(beat, count // pin.wires)
        self.comb += hit.eq(wires)
        return hit

    def _late(self, clean: Signal, number: int) -> Signal:
        clocks, wires = (Signal.like(self._faults[0][name]) for name in ("clocks", "wires"))
        for fault in self._faults:
            self.comb += If(
                fault.active & fault.does(Effect.LATE) & fault["pins"][number],
                clocks.eq(fault["clocks"]),
                wires.eq(fault["wires"]),
            )
        late = Signal(len(clean))
        for wire in range(len(clean)):
            past = Signal(MOST_LATE_CLOCKS, reset_less=True)
            self.sync += past.eq(Cat(clean[wire], past))
            self.comb += late[wire].eq(Cat(clean[wire], past) >> Mux(wires[wire], clocks, 0))
        return late

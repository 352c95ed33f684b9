"""When each fault acts."""

from typing import Any

from migen import If, Module, Mux, Signal

from nefil_gateware.faults.spec import COUNT_BITS, Effect
from nefil_gateware.register_file import RegisterFile


class Fault(Module):
    """``fault[name]`` is one of its registers.

    The pins lag the stimulus by a pipeline, so each fault counts the frames where it acts.

    Ports
    -----
    slots_turn, pins_turn : in, pulses: there, the next clock belongs to a new frame.
    active : out.
    """

    def __init__(
        self, number: int, registers: RegisterFile, slots_turn: Signal, pins_turn: Signal
    ) -> None:
        self._number, self._registers = number, registers
        self.active = Signal()

        age, span, times = Signal(32, reset=1), Signal(32), Signal(COUNT_BITS)
        ending, turn = Signal(), Signal()
        self.comb += turn.eq(Mux(self.does(Effect.DEAD), slots_turn, pins_turn))
        self.sync += [
            span.eq(Mux(self.active, self["length"], Mux(times == 0, self["start"], self["rest"]))),
            ending.eq((age == span) & (span != 0) & (self.active | (times != self["times"]))),
            If(turn, age.eq(age + 1)),
            If(
                turn & ending,
                age.eq(1),
                self.active.eq(~self.active),
                If(~self.active, times.eq(times + 1)),
            ),
        ]

    def __getitem__(self, name: str) -> Signal:
        return self._registers[f"fault{self._number}_{name}"]

    def does(self, effect: Effect) -> Any:
        return self["effect"] == effect.value

    def covers(self, place: Signal) -> Any:
        """Whether it acts now, on this channel or record."""
        return self.active & (place >= self["first"]) & (place <= self["last"])

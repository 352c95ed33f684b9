"""A bank of CSRs for a fast clock."""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any

from litex.soc.interconnect.csr import GenericBank
from migen import Cat, If, Replicate, Signal

from nefil_soc.boundary import new_bus

_GROUP = 4
"""The CSRs that one clock of a read chooses between."""


class SteppedBank(GenericBank):
    """LiteX's bank decodes an address and gathers the answer from all over the die in one clock,
    which takes 8.6 ns on an ECP5. This one has the same layout, and takes a clock to decode and
    two to gather. ``bus`` must stand still until it is answered.
    """

    def __init__(self, csrs: Sequence[Any], words: int) -> None:
        self.bus = bus = new_bus()
        super().__init__(csrs, len(bus.dat_w))
        place, asked = bus.adr[: (words - 1).bit_length()], bus.cyc & bus.stb
        step, answers = Signal(3), []
        self.sync += If(asked & (step == 0), step.eq(1)).Else(step.eq(Cat(0, step)))
        self.comb += bus.ack.eq(step[-1])
        for index, csr in enumerate(self.simple_csrs):
            chosen = Signal()
            self.comb += csr.r.eq(bus.dat_w)
            self.sync += [
                chosen.eq(place == index),
                csr.re.eq(step[0] & chosen & bus.we),
                csr.we.eq(step[0] & chosen & ~bus.we),
            ]
            answers.append(csr.w & Replicate(chosen, csr.size))
        groups = []
        for first in range(0, len(answers), _GROUP):
            groups.append(group := Signal.like(bus.dat_r))
            self.sync += group.eq(reduce(or_, answers[first : first + _GROUP]))
        self.sync += bus.dat_r.eq(reduce(or_, groups))

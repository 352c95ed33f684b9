"""Between the CPU's clock and the emulator's, where a board makes them apart.

Nothing here counts on how the two clocks are related, so no path between them needs timing.
"""

from typing import Any

from litex.soc.interconnect import stream, wishbone
from migen import Cat, ClockDomainsRenamer, If, Module, Signal
from migen.genlib.cdc import MultiReg, PulseSynchronizer

SYSTEM, EMULATOR = "sys", "emu"
_QUEUE_WORDS = 16
"""One LUT RAM deep."""


def new_bus() -> wishbone.Interface:
    return wishbone.Interface(data_width=32, address_width=32, addressing="word")


def _request(bus: wishbone.Interface) -> Cat:
    return Cat(bus.adr, bus.dat_w, bus.sel, bus.we)


class BusCrossing(Module):
    """One access at a time. Each way a bit flips, and the data beside it stands still until the
    other side has seen that."""

    def __init__(self, master: Any, master_domain: str, slave: Any, slave_domain: str) -> None:
        request, answer = Signal(len(_request(master))), Signal.like(slave.dat_r)
        asked, asked_there, answered, answered_here, waiting = (Signal() for _ in range(5))
        self.specials += [
            MultiReg(asked, asked_there, slave_domain),
            MultiReg(answered, answered_here, master_domain),
        ]
        here, there = getattr(self.sync, master_domain), getattr(self.sync, slave_domain)
        here += [
            master.ack.eq(0),
            If(
                waiting,
                If(
                    answered_here == asked, waiting.eq(0), master.ack.eq(1), master.dat_r.eq(answer)
                ),
            ).Elif(
                master.cyc & master.stb & ~master.ack,
                request.eq(_request(master)),
                asked.eq(~asked),
                waiting.eq(1),
            ),
        ]
        there += If(
            slave.cyc,
            answer.eq(slave.dat_r),
            If(slave.ack | slave.err, slave.cyc.eq(0), answered.eq(~answered)),
        ).Elif(asked_there != answered, _request(slave).eq(request), slave.cyc.eq(1))
        self.comb += slave.stb.eq(slave.cyc)


class Boundary(Module):
    """Each method takes something of the emulator's, and gives its end on the CPU's side. Unless
    the clocks are ``apart``, that is the thing itself."""

    def __init__(self, apart: bool) -> None:
        self.apart = apart

    def within(self, module: Any) -> Any:
        """Puts a module on the emulator's clock."""
        return ClockDomainsRenamer(EMULATOR)(module) if self.apart else module

    def slave(self, bus: wishbone.Interface) -> wishbone.Interface:
        if not self.apart:
            return bus
        self.submodules += BusCrossing(outer := new_bus(), SYSTEM, bus, EMULATOR)
        return outer

    def master(self, bus: wishbone.Interface) -> wishbone.Interface:
        if not self.apart:
            return bus
        self.submodules += BusCrossing(bus, EMULATOR, outer := new_bus(), SYSTEM)
        return outer

    def _queue(self, end: stream.Endpoint, *domains: str) -> stream.ClockDomainCrossing:
        queue = stream.ClockDomainCrossing(end.description, *domains, _QUEUE_WORDS, buffered=True)
        self.submodules += queue
        return queue

    def source(self, end: stream.Endpoint) -> stream.Endpoint:
        if not self.apart:
            return end
        queue = self._queue(end, EMULATOR, SYSTEM)
        self.comb += end.connect(queue.sink)
        return queue.source

    def sink(self, end: stream.Endpoint) -> stream.Endpoint:
        if not self.apart:
            return end
        queue = self._queue(end, SYSTEM, EMULATOR)
        self.comb += queue.source.connect(end)
        return queue.sink

    def steady(self, output: Signal) -> Signal:
        """For a value that nobody reads as it changes."""
        if not self.apart:
            return output
        self.specials += MultiReg(output, outer := Signal.like(output), SYSTEM)
        return outer

    def pulse(self, inner: Signal) -> Signal:
        """For an input. The emulator's clock must be the faster."""
        if not self.apart:
            return inner
        self.submodules += (crossing := PulseSynchronizer(SYSTEM, EMULATOR))
        self.comb += inner.eq(crossing.o)
        return crossing.i

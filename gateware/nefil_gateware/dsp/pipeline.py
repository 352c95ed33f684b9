"""A pipeline builder that keeps time, so that no delay line is counted by hand.

Every intermediate is a sized Signal: Migen and Verilog disagree on the width of anything else.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeAlias

from migen import READ_FIRST, Cat, If, Memory, Module, Mux, Signal
from migen.fhdl.bitcontainer import value_bits_sign

from nefil_gateware.dsp.tables import Table
from nefil_gateware.spec import FLAT_STEPS

Shape = int | tuple[int, bool]
_MULTIPLIER_BITS = 18
_MACHINE_WORD_BITS = 64
_RING_CLOCKS, _RING_BITS = 12, 4
LUT_RAM = ("ram_style", "distributed")
_STEPS_PER_CLOCK = ContextVar("steps_per_clock", default=1)


@contextmanager
def merged_stages(steps: int) -> Iterator[None]:
    """Pipelines made meanwhile take up to ``steps`` of ``reg`` in one clock. They give the same
    values sooner, with fewer flip-flops, at a slower clock."""
    token = _STEPS_PER_CLOCK.set(steps)
    try:
        yield
    finally:
        _STEPS_PER_CLOCK.reset(token)


@dataclass(frozen=True, eq=False)
class At:
    """A signal, and the clocks since its slot was issued."""

    signal: Signal
    clock: int
    steps: int = 0
    """Merged stages since its last flip-flop."""


Operand: TypeAlias = At | Signal
"""A plain Signal is a register, which holds still while samples are in flight."""


def signed(bits: int) -> Shape:
    return (bits, True)


def block_ram(bits: int, depth: int, name: str, init: Sequence[int] | None = None) -> Memory:
    """A memory that is never read where it is being written, so needs no bypass logic."""
    memory = Memory(bits, max(depth, 2), init=init, name=name)
    memory.attr = {("no_rw_check", 1)}
    return memory


class Pipeline(Module):
    """Base of the datapaths. While ``enable`` is low it stands still and costs a simulator nothing.

    ``enable`` may only change while the pipeline is empty.
    """

    def __init__(self, enable: Signal | None = None) -> None:
        self._enable, self._steps_per_clock = enable, _STEPS_PER_CLOCK.get()
        self.flat = self._steps_per_clock == FLAT_STEPS
        # Flat stages lie between memory ports, so they stand still only if those do.
        self._gate = enable if self.flat else None
        self._delays: dict[int, dict[int, Signal]] = {}

    def clocked(self, *statements: Any) -> None:
        self.sync += statements if self._enable is None else If(self._enable, *statements)

    def at(self, value: Operand, clock: int) -> Signal:
        """``value`` as it stands at ``clock``."""
        if not isinstance(value, At):
            return value
        if clock < value.clock:
            raise ValueError(f"a value of clock {value.clock} is wanted at clock {clock}")
        taps = self._delays.setdefault(value.signal.duid, {0: value.signal})
        delay = clock - value.clock
        while delay not in taps:
            end = max(tap for tap in taps if tap < delay)
            if delay - end >= _RING_CLOCKS and len(value.signal) >= _RING_BITS:
                taps[delay] = self._ring(taps[end], delay - end)
            else:
                more = self._lengthened(taps[end], packed=delay - end > 2)
                taps.update(enumerate(more, end + 1))
        return taps[delay]

    def _ring(self, value: Signal, clocks: int) -> Signal:
        """A long delay in LUT RAM, which takes a tenth of the cells that flip-flops would."""
        bits = (clocks - 1).bit_length()
        memory = block_ram(len(value), 1 << bits, "delay_ring")
        memory.attr.add(LUT_RAM)
        writer = memory.get_port(write_capable=True, mode=READ_FIRST)
        reader = memory.get_port(has_re=True, mode=READ_FIRST)
        self.specials += memory, writer, reader
        place = Signal(bits, name="ring_place", reset_less=True)
        delayed = Signal(value_bits_sign(value), name="delay")
        moving = 1 if self._enable is None else self._enable
        self.clocked(place.eq(place + 1))
        self.comb += [
            writer.adr.eq(place + (clocks - 1)),
            writer.dat_w.eq(value),
            writer.we.eq(moving),
            reader.adr.eq(place),
            reader.re.eq(moving),
            delayed.eq(reader.dat_r),
        ]
        return delayed

    def _lengthened(self, end: Signal, packed: bool) -> list[Signal]:
        """More taps for a delay line. Packed into one word they are the same flip-flops, but a
        simulator moves them all with one shift. Synthesis drops those that go unused."""
        bits = len(end)
        count = max(_MACHINE_WORD_BITS // bits, 1) if packed else 1
        word = Signal(count * bits, name="delay", reset_less=True)
        self.clocked(word.eq(Cat(end, word)))
        taps = [Signal((bits, end.signed), name="tap") for _ in range(count)]
        self.comb += [tap.eq(word[n * bits : (n + 1) * bits]) for n, tap in enumerate(taps)]
        return taps

    def late(self, value: At, clock: int) -> At:
        return value if clock == value.clock else At(self.at(value, clock), clock)

    def _evaluate(
        self, function: Callable[..., Any], operands: Sequence[Operand], shape: Shape | None
    ) -> tuple[At, Any]:
        clock, steps = max((each.clock, each.steps) for each in operands if isinstance(each, At))
        expression = function(*(self.at(each, clock) for each in operands))
        result = Signal(shape or value_bits_sign(expression), name="stage", reset_less=True)
        return At(result, clock, steps), result.eq(expression)

    def reg(
        self, function: Callable[..., Any], *operands: Operand, shape: Shape | None = None
    ) -> At:
        """``function`` of the aligned operands, one clock later unless stages are merged."""
        result, statement = self._evaluate(function, operands, shape)
        if result.steps + 1 < self._steps_per_clock:
            self.comb += statement
            return At(result.signal, result.clock, result.steps + 1)
        self.clocked(statement)
        return At(result.signal, result.clock + 1)

    def wire(
        self, function: Callable[..., Any], *operands: Operand, shape: Shape | None = None
    ) -> At:
        """``function`` of the aligned operands, on the same clock."""
        result, statement = self._evaluate(function, operands, shape)
        self.comb += statement
        return result

    def field(self, value: At, start: int, bits: int, is_signed: bool = False) -> At:
        return self.wire(lambda v: v[start : start + bits], value, shape=(bits, is_signed))

    def unpack(self, value: At, widths: Sequence[int], is_signed: bool = False) -> list[At]:
        starts = [sum(widths[:index]) for index in range(len(widths))]
        return [self.field(value, *place, is_signed) for place in zip(starts, widths, strict=True)]

    def total(self, terms: Sequence[At], shape: Shape | None = None) -> At:
        """The sum, by a tree that adds the earliest terms first."""
        pending = list(terms)
        while len(pending) > 1:
            pending.sort(key=lambda term: term.clock)
            pending = [*pending[2:], self.reg(lambda a, b: a + b, *pending[:2], shape=shape)]
        return pending[0]

    def saturate(self, value: At, bits: int) -> At:
        """A signed value, limited to ``bits``."""
        return self.reg(lambda v: saturated(v, bits), value, shape=signed(bits))

    def multiply(self, wide: Operand, narrow: Operand, shift: int) -> At:
        """``wide × narrow >> shift``, in products that each fit one 18-bit multiplier."""
        bits, is_signed = value_bits_sign(wide.signal if isinstance(wide, At) else wide)
        if bits + (not is_signed) <= _MULTIPLIER_BITS:
            product = self.reg(lambda a, b: a * b, wide, narrow)
        else:
            split = _MULTIPLIER_BITS - 1
            top = self.wire(lambda a, _: a[split:], wide, narrow, shape=(bits - split, is_signed))
            high = self.reg(lambda a, b: a * b, top, narrow)
            low = self.reg(lambda a, b: a[:split] * b, wide, narrow)
            shape = signed(len(high.signal) + split + 1)
            product = self.reg(lambda a, b: (a << split) + b, high, low, shape=shape)
        return self.field(product, shift, len(product.signal) - shift, product.signal.signed)

    def read(self, port: Any, address: At) -> At:
        """What a memory port holds at ``address``, two clocks later."""
        return self.reg(lambda data: data, self._fetched(port, address))

    def _fetched(self, port: Any, address: At) -> At:
        """One ``reg`` more brings it to two clocks after ``address``. Where that one is merged
        away, the address waits instead: it is narrower."""
        clock = address.clock + (self._steps_per_clock > 1)
        self.comb += port.adr.eq(self.at(address, clock))
        return At(port.dat_r, clock + 1)

    def _read_port(self, memory: Memory) -> Any:
        port = memory.get_port(has_re=self._gate is not None, mode=READ_FIRST)
        self.specials += memory, port
        if self._gate is not None:
            self.comb += port.re.eq(self._gate)
        return port

    def look_up(self, table: Table, name: str, segment: At, fraction: At) -> At:
        """Linear interpolation in a table, rounded to nearest."""
        widths = [int(abs(column).max()).bit_length() + 1 for column in table]
        words = [
            int(first) % (1 << widths[0]) | int(rise) % (1 << widths[1]) << widths[0]
            for first, rise in zip(*table, strict=True)
        ]
        port = self._read_port(block_ram(sum(widths), len(words), name, words))
        first, rise = self.unpack(self.read(port, segment), widths, is_signed=True)
        half_steps = self.multiply(rise, fraction, len(fraction.signal) - 1)
        return self.reg(lambda a, b: a + ((b + 1) >> 1), first, half_steps, shape=signed(widths[0]))

    def state(
        self, name: str, bits: int, depth: int, valid: At, address: At, fresh: At
    ) -> tuple[At, Callable[..., int]]:
        """Per-channel state, which reads as zero while ``fresh``.

        Returns the state, and a function that stores its next fields and returns the clocks that
        must pass before the same address comes again.
        """
        memory = block_ram(bits, depth, name)
        reader, writer = self._read_port(memory), memory.get_port(True, mode=READ_FIRST)
        self.specials += writer
        stored = self._fetched(reader, address)

        def store(*fields: At) -> int:
            word = self.wire(lambda *parts: Cat(*parts), *fields, shape=bits)
            writes = self.at(valid, word.clock)
            self.comb += [
                writer.adr.eq(self.at(address, word.clock)),
                writer.we.eq(writes if self._gate is None else self._gate & writes),
                writer.dat_w.eq(word.signal),
            ]
            return word.clock - address.clock + 1

        return self.reg(lambda s, f: Mux(f, 0, s), stored, fresh, shape=bits), store

    def fresh(self, valid: At, last: At) -> At:
        """High through the first tick after a reset, or after ``enable`` rises."""
        flag = Signal(reset=1, name="fresh")
        self.sync += If(self.at(valid, last.clock) & last.signal, flag.eq(0))
        if self._enable is not None:
            self.sync += If(~self._enable, flag.eq(1))
        return At(flag, last.clock)


def saturated(value: Signal, bits: int) -> Any:
    """The low ``bits`` of a two's-complement value, or the nearest limit where they are too few."""
    top = value[bits - 1 :]
    fits = (top == 0) | (top == (1 << len(top)) - 1)
    return Mux(fits, value[:bits], Mux(value[-1], 1 << bits - 1, (1 << bits - 1) - 1))

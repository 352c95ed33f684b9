"""The simulation's Verilog against LiteX's, clock for clock, on random designs."""

import os
import random

import numpy as np
import pytest
from migen import (
    NO_CHANGE,
    READ_FIRST,
    WRITE_FIRST,
    Array,
    C,
    Case,
    Cat,
    ClockDomain,
    Display,
    If,
    Memory,
    Module,
    Mux,
    Replicate,
    Signal,
)

from support.bench import Bench

DESIGNS = int(os.environ.get("NEFIL_PRINTER_DESIGNS", "2"))
CLOCKS = 600
WIDTHS = (1, 1, 2, 3, 5, 8, 13, 18, 31, 32, 33, 48, 63, 64, 65, 100)
BINARY = ("add", "sub", "mul", "and", "or", "xor", "eq", "ne", "lt", "le", "gt", "ge")


class RandomDesign(Module):
    """Two clocks, one derived from a register, with wires, registers and memories of all sorts."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.inputs = {f"in{n}": self.signal(64) for n in range(8)}
        registers = [self.signal() for _ in range(40)]
        self.known = [*self.inputs.values(), *registers]

        self.clock_domains.cd_slow = ClockDomain("slow")
        half = Signal()
        self.sync += half.eq(~half)
        self.comb += [self.cd_slow.clk.eq(half), self.cd_slow.rst.eq(self.inputs["in0"][0])]
        for count in range(60):
            wire = self.signal()
            # LiteX's block for a wire never runs unless it reads some signal.
            self.comb += If(self.inputs["in1"][:5] == 1, wire.eq(0))
            self.comb += self.statements([wire], 1)
            self.known += [wire, *(self.memory(count // 10) if count % 10 == 0 else [])]
        for _ in range(25):
            self.sync += self.statements(registers[:30], 2)
        for _ in range(8):
            self.sync.slow += self.statements(registers[30:], 2)
        self.outputs = {}
        for n, signal in enumerate(self.known):
            for start in range(0, len(signal), 64):
                self.outputs[f"out{n}_{start}"] = copy = Signal(64)
                statements = self.comb if n % 5 == 0 else self.sync
                statements += copy.eq(signal[start : start + 64])

    def signal(self, most=100):
        bits = self.random.choice([each for each in WIDTHS if each <= most])
        signed = bits > 1 and self.random.random() < 0.4
        reset = self.random.getrandbits(bits) - (signed << bits - 1)
        return Signal((bits, signed), reset=reset, reset_less=self.random.random() < 0.5)

    def part(self, signal, most=100):
        start = self.random.randrange(len(signal))
        return signal[start : start + self.random.randint(1, most)]

    def narrow(self, most):
        return self.part(self.random.choice(self.known), most)

    def expression(self, depth):
        pick, signal = self.random.choice, self.random.choice(self.known)
        if depth == 0:
            number = C(self.random.randint(-300, 300) << pick([0, 0, 30]))
            return pick([signal, signal, signal, self.part(signal), self.part(signal), number])

        def inner():
            return self.expression(self.random.randrange(depth))

        cut = self.random.randrange(len(signal))
        top = Signal(pick([3, 10]))
        self.comb += top.eq(signal[cut:] - self.narrow(3))
        return pick(
            [
                *[lambda: getattr(inner(), f"__{pick(BINARY)}__")(inner())] * 8,
                lambda: ~inner(),
                lambda: -inner(),
                lambda: inner() << pick([3, 31, self.narrow(5)]),
                lambda: inner() >> pick([1, 17, 70, self.narrow(7)]),
                lambda: Mux(self.narrow(2), inner(), inner()),
                lambda: Mux(self.narrow(1), self.expression(2) + self.expression(2), 0),
                lambda: Cat(inner(), inner(), self.narrow(9)),
                lambda: Cat(signal[:cut], top) if cut else top,
                lambda: Replicate(self.narrow(pick([1, 3])), 5),
                lambda: Array(self.random.randrange(999) for _ in range(7))[self.narrow(3)],
                lambda: Array(inner() for _ in range(3))[self.narrow(2)],
            ]
        )()

    def statements(self, targets, depth):
        pick, kind = self.random.choice, self.random.randrange(5) if depth else 0
        if kind < 3:
            target = pick(targets)
            return [pick([target, target, self.part(target)]).eq(self.expression(pick([0, 1, 2])))]

        def inner():
            return self.statements(targets, depth - 1) + self.statements(targets, depth - 1)

        if kind == 3:
            test = pick([self.narrow(2), self.narrow(1) & self.narrow(1), self.expression(1)])
            return [If(test, *inner()).Elif(self.narrow(1) | self.narrow(1), *inner())]
        return [Case(self.narrow(2), {0: inner(), pick([1, 2, "default"]): inner()})]

    def memory(self, number):
        bits = (8, 32, 72, 150, 16, 64)[number]
        memory = Memory(bits, 8, [self.random.getrandbits(bits) for _ in range(6)])
        mode = (READ_FIRST, WRITE_FIRST, NO_CHANGE)[number % 3]
        writer = memory.get_port(True, mode=mode, we_granularity=8 * (number in (1, 2)))
        reader = memory.get_port(
            async_read=number == 4, has_re=number < 2, clock_domain="slow" if number == 5 else "sys"
        )
        self.specials += memory, writer, reader
        for wire in (writer.adr, writer.we, writer.dat_w, reader.adr, reader.re):
            self.comb += [] if wire is None else wire.eq(self.expression(1))
        return [writer.dat_r, reader.dat_r]


def outputs_of(design, columns, as_sim):
    bench = Bench(design, design.inputs, design.outputs, as_sim)
    return vars(bench.run(CLOCKS, **columns)), bench.files["bench.v"]


@pytest.mark.parametrize("seed", range(DESIGNS))
def test_both_printers_give_the_same_outputs(seed):
    random = np.random.default_rng(seed)
    columns = {f"in{n}": random.integers(2**64, size=CLOCKS, dtype=np.uint64) for n in range(8)}
    for column in columns.values():
        column[random.integers(CLOCKS, size=60)] = np.repeat(np.uint64([0, 2**64 - 1]), 30)
    theirs, _ = outputs_of(RandomDesign(seed), columns, as_sim=False)
    ours, verilog = outputs_of(RandomDesign(seed), columns, as_sim=True)
    assert "v0_" in verilog
    assert np.mean([len(np.unique(column)) > 1 for column in theirs.values()]) > 0.5
    assert [name for name in theirs if not np.array_equal(ours[name], theirs[name])] == []


def test_litex_prints_what_the_other_printer_does_not_know():
    module, count = Module(), Signal(8)
    module.sync += count.eq(count + 3), If(count == 1, Display("one"))
    bench = Bench(module, {}, {"count": count}, as_sim=True)
    assert "$display" in bench.files["bench.v"]
    assert bench.run(4).count.tolist() == [0, 3, 6, 9]

"""The chip's pins on a header, with their clock, a sync output and a trigger input."""

from collections.abc import Mapping, Sequence
from typing import Any

from litex.build.generic_platform import IOStandard, Pins
from litex.build.io import DDROutput
from migen import Signal
from migen.genlib.cdc import MultiReg

from nefil_boards.board import RefusedError

_PMOD_PINS = (1, 2, 3, 4, 7, 8, 9, 10)


def pmod(name: str, balls: str) -> dict[str, str]:
    """A Pmod socket's signal pins."""
    return {f"{name}.{pin}": ball for pin, ball in zip(_PMOD_PINS, balls.split(), strict=True)}


def _bits(pins: Mapping[str, Signal]) -> dict[str, Any]:
    return {
        f"{name}_{bit}" if len(pin) > 1 else name: pin[bit]
        for name, pin in pins.items()
        for bit in range(len(pin))
    }


def header_signals(chip: Any) -> dict[str, str]:
    """What a chip's ``pins`` and ``inputs`` put on a header, in order, each with its direction."""
    outputs = dict.fromkeys(["clock", "sync", *_bits(chip.pins)], "out")
    return {"trigger": "in"} | outputs | dict.fromkeys(_bits(chip.inputs), "in")


def add_header(
    soc: Any, header: Mapping[str, str], pull_down: Sequence[object] = ()
) -> list[dict[str, str]]:
    """Wires a ``NefilSoC``'s emulator to ``header``, and returns the pin-out.

    ``pull_down`` is the vendor's constraint that keeps an open input low.
    """
    emulator, platform = soc.emulator, soc.platform
    outputs, inputs = {"sync": emulator.frame_parity} | _bits(emulator.pins), _bits(emulator.inputs)
    names = list(directions := header_signals(emulator))
    if len(names) > len(header):
        raise RefusedError(f"the chip needs {len(names)} pins, and the header has {len(header)}.")

    pin_out = []
    for name, (place, ball) in zip(names, header.items(), strict=False):
        direction = directions[name]
        extras = pull_down if direction == "in" else ()
        platform.add_extension([(f"chip_{name}", 0, Pins(ball), IOStandard("LVCMOS33"), *extras)])
        pad = platform.request(f"chip_{name}")
        if name == "trigger":
            soc.specials += MultiReg(pad, emulator.trigger)
        elif name in inputs:
            soc.comb += inputs[name].eq(pad)
        elif name == "clock":
            # Inverted, so that it rises in the middle of each bit.
            soc.specials += DDROutput(0, 1, pad)
        else:
            held = Signal(name="header", reset_less=True)
            soc.sync += held.eq(outputs[name])
            soc.comb += pad.eq(held)
        pin_out.append({"signal": name, "direction": direction, "header": place, "fpga_pin": ball})
    return pin_out

"""The chip's pins on a header, with their clock, a sync output and a trigger input."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from litex.build.generic_platform import IOStandard, Pins
from litex.build.io import DDROutput
from migen import ClockSignal, Signal
from migen.fhdl.specials import Tristate
from migen.genlib.cdc import MultiReg

from nefil_boards.board import RefusedError
from nefil_gateware.spec import ChipDesign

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


def pin_of(signal: str) -> str:
    """The chip's pin of which a header's signal is one wire."""
    return re.sub(r"_\d+$", "", signal)


def port_of(signal: str) -> str:
    """Its name on the top module."""
    return f"chip_{signal}"


def header_signals(chip: Any, design: ChipDesign | None = None) -> dict[str, str]:
    """What a chip's ``pins`` and ``inputs`` put on a header, in order, each with its direction.

    The design's outside clocks come first, and then the pins that must follow them quickly.
    """
    enables = design.output_enables.values() if design else ()
    driven = _bits({name: pin for name, pin in chip.pins.items() if name not in enables})
    outputs = dict.fromkeys(["clock", "sync", *driven], "out")
    signals = {"trigger": "in"} | outputs | dict.fromkeys(_bits(chip.inputs), "in")
    clocks = [clock.pin for clock in design.outside_clocks] if design else []
    first = clocks + [name for name in signals if pin_of(name) in _followers(design)]
    return {name: signals[name] for name in first} | signals


def _followers(design: ChipDesign | None) -> set[str]:
    return {pin for clock in design.outside_clocks for pin in clock.followers} if design else set()


def ordered_places(
    header: Mapping[str, str], design: ChipDesign | None, clock_places: Sequence[str]
) -> dict[str, str]:
    """The header's pins, in the order of ``header_signals``."""
    first = clock_places[: len(design.outside_clocks)] if design else ()
    return {place: header[place] for place in first} | dict(header)


def add_header(
    soc: Any,
    header: Mapping[str, str],
    pull_down: Sequence[object] = (),
    design: ChipDesign | None = None,
    clock_places: Sequence[str] = (),
    domain: str = "sys",
) -> list[dict[str, str]]:
    """Wires a ``NefilSoC``'s emulator to ``header``, and returns the pin-out.

    ``pull_down`` is the vendor's constraint that keeps an open input low. ``domain`` is the
    emulator's clock.
    """
    emulator, platform = soc.emulator, soc.platform
    outputs, inputs = {"sync": emulator.frame_parity} | _bits(emulator.pins), _bits(emulator.inputs)
    directions = header_signals(emulator, design)
    if len(directions) > len(header):
        raise RefusedError(
            f"the chip needs {len(directions)} pins, and the header has {len(header)}."
        )
    enables = design.output_enables if design else {}
    clocks_hz = {clock.pin: clock.max_hz for clock in design.outside_clocks} if design else {}

    def timed(name: str) -> Any:
        if pin_of(name) in _followers(design):
            return outputs[name]
        held = Signal(name="header", reset_less=True)
        every_clock = getattr(soc.sync, domain)
        every_clock += held.eq(outputs[name])
        return held

    pin_out, places = [], ordered_places(header, design, clock_places)
    for (name, direction), (place, ball) in zip(directions.items(), places.items(), strict=False):
        extras = pull_down if direction == "in" else ()
        platform.add_extension([(port_of(name), 0, Pins(ball), IOStandard("LVCMOS33"), *extras)])
        pad = platform.request(port_of(name))
        if name == "trigger":
            soc.specials += MultiReg(pad, emulator.trigger, domain)
        elif name in inputs:
            soc.comb += inputs[name].eq(pad)
        elif name == "clock":
            # Inverted, so that it rises in the middle of each bit.
            soc.specials += DDROutput(0, 1, pad, ClockSignal(domain))
        elif enable := enables.get(pin_of(name)):
            soc.specials += Tristate(pad, timed(name), timed(enable))
        else:
            soc.comb += pad.eq(timed(name))
        if name in clocks_hz:
            platform.add_period_constraint(pad, 1e9 / clocks_hz[name])
        pin_out.append({"signal": name, "direction": direction, "header": place, "fpga_pin": ball})
    return pin_out

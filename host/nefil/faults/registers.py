"""From faults to the registers that make them."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from nefil.errors import InputError
from nefil.faults.keys import Fault, pin_and_wire, pins_of, timing_of
from nefil.model.faults import Planted, word_masks
from nefil.parameters import blamed
from nefil.signals.program import Program
from nefil_gateware.faults.spec import MOST_FAULTS, RECORD_BITS, WIRE_BITS, Effect
from nefil_gateware.spec import MAX_CHANNELS

_MOST_FRAMES = 2**32 - 1


def spoilt_records(fault: Fault, program: Program) -> list[int]:
    """Those that carry the channels of a fault on the pins."""
    design, wanted = program.chip.design, fault.get("channels")
    records = range(design.frame_records(program.channels))
    if wanted is None:
        return list(records)
    chosen = set(wanted)
    return [each for each in records if not chosen.isdisjoint(design.record_channels(each))]


def _spans(fault: Fault, program: Program) -> Iterator[tuple[int, int]]:
    """The first and the last of each run of channels, or of records."""
    if fault.get("channels") is None:
        yield 0, MAX_CHANNELS - 1
        return
    places = fault["channels"] if fault["kind"] == "dead" else spoilt_records(fault, program)
    for _, run in groupby(enumerate(sorted(places)), key=lambda pair: pair[1] - pair[0]):
        listed = list(run)
        yield listed[0][1], listed[-1][1]


def _what(fault: Fault, program: Program) -> dict[str, int]:
    design = program.chip.design
    names, wires = list(pins_of(design)), (1 << WIRE_BITS) - 1
    pins = 0 if fault["kind"] == "dead" else (1 << len(names)) - 1
    if "pin" in fault:
        name, wire = pin_and_wire(design, fault["pin"])
        pins, wires = 1 << names.index(name), wires if wire is None else 1 << wire
    effects = {"dead": Effect.DEAD, "flip": Effect.FLIP, "late": Effect.LATE}
    return {
        "effect": effects.get(fault["kind"], Effect.HIGH if fault.get("level") else Effect.LOW),
        "pins": pins,
        "wires": wires,
        "bits": sum(1 << bit for bit in set(fault.get("bits") or range(RECORD_BITS))),
        "clocks": fault.get("clocks", 0),
    }


def _when(fault: Fault, program: Program) -> dict[str, int]:
    timing, per_sample = timing_of(fault, program.chip.rate_hz), program.chip.frames_per_sample
    frames = {
        "start": 1 + program.zero_frame + timing.start * per_sample,
        "length": timing.length * per_sample,
        "rest": (timing.period - timing.length) * per_sample,
    }
    if max(frames.values()) > _MOST_FRAMES:
        most_s = (_MOST_FRAMES - 1 - program.zero_frame) / program.chip.design.frame_rate_hz
        raise InputError(f"give `at`, `duration` and `every` below {int(most_s)} s.")
    return frames | {"times": timing.times}


def _planted(fault: Fault, program: Program) -> Iterator[Planted]:
    values = _what(fault, program) | _when(fault, program)
    return (Planted(first=first, last=last, **values) for first, last in _spans(fault, program))


def shown_channels(fault: Fault, program: Program) -> set[int]:
    """Those on which nefil's own recording shows it."""
    if fault["kind"] == "dead":
        return set(fault["channels"])
    masks = (word_masks(each, program).any(axis=(0, 2)) for each in _planted(fault, program))
    hit = {channel for each in masks for channel in np.flatnonzero(each).tolist()}
    return set(range(min(hit), program.channels)) if hit and program.chip.sums_channels else hit


def add_faults(faults: Sequence[Fault], program: Program) -> None:
    used = 0
    for number, fault in enumerate(faults):
        with blamed(f"fault.{number}"):
            for planted in _planted(fault, program):
                if used == MOST_FAULTS:
                    raise InputError(
                        f"a build holds {MOST_FAULTS} faults, and each run of neighbouring "
                        "channels counts as one."
                    )
                for key, value in planted._asdict().items():
                    program.set(f"fault{used}_{key}", value)
                used += 1

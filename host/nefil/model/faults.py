"""The faults' twin: dead channels in the voltage, and spoilt pins in the words."""

from collections.abc import Iterator
from itertools import count, takewhile
from typing import NamedTuple

import numpy as np

from nefil.chip import Registers
from nefil.signals.program import Program
from nefil_gateware.faults.spec import Effect

_ON_BITS = (Effect.FLIP, Effect.LOW, Effect.HIGH)


class Planted(NamedTuple):
    """One fault's registers."""

    effect: int
    start: int
    length: int
    rest: int
    times: int
    first: int
    last: int
    pins: int
    wires: int
    bits: int
    clocks: int

    def acts_in(self, frames: np.ndarray) -> np.ndarray:
        age = frames - (self.start - 1)
        if not self.length:
            return age >= 0
        turn, within = np.divmod(age, self.length + self.rest)
        return (age >= 0) & (turn < self.times) & (within < self.length)


def planted_in(registers: Registers) -> Iterator[Planted]:
    for name in takewhile(lambda n: f"{n}_effect" in registers, (f"fault{n}" for n in count())):
        yield Planted(*(int(registers[f"{name}_{key}"][0]) for key in Planted._fields))


def silence_dead(
    registers: Registers, first_frame: int, frame_ticks: int, channels: range, voltage: np.ndarray
) -> None:
    """Zeroes ``voltage``, ticks × ``channels``, wherever a channel is dead."""
    for fault in (each for each in planted_in(registers) if each.effect == Effect.DEAD):
        active = fault.acts_in(first_frame + np.arange(len(voltage)) // frame_ticks)
        first, stop = (max(n - channels.start, 0) for n in (fault.first, fault.last + 1))
        voltage[active, first:stop] = 0


def word_masks(fault: Planted, program: Program) -> np.ndarray:
    """The bits that it flips, clears and sets: 3 × channels × a channel's words."""
    design = program.chip.design
    masks = np.zeros((len(_ON_BITS), program.channels, design.words_per_channel), np.uint16)
    if fault.effect not in _ON_BITS:
        return masks
    pins = design.pins(design.stage_choices[0])
    chosen = {name: pin for n, (name, pin) in enumerate(pins.items()) if fault.pins >> n & 1}
    records = range(design.frame_records(program.channels))[fault.first : fault.last + 1]
    carriers = [design.record_channels(record) for record in records]
    for carried in (each for each in program.chip.carried() if each.pin in chosen):
        pin, effect = chosen[carried.pin], Effect(fault.effect)
        wires = fault.wires >> carried.copy * pin.wires
        hit = [fault.bits >> bit & wires >> bit % pin.wires & 1 for bit in range(pin.bits)]
        if carried.coded and effect != Effect.FLIP:
            effect = Effect.LOW if all(hit) else Effect.NONE
        if hit[carried.bit] and effect:
            channels = [each[carried.place] for each in carriers if carried.place < len(each)]
            kept = [channel for channel in channels if channel < program.channels]
            masks[_ON_BITS.index(effect), kept, carried.word] |= carried.mask
    return masks


class PinFaults:
    """Makes of the chip's words what a recorder reads that keeps the chip's own time."""

    def __init__(self, program: Program) -> None:
        masks = ((each, word_masks(each, program)) for each in planted_in(program.registers))
        self._faults = [(fault, each) for fault, each in masks if each.any()]
        self._inverted = np.zeros((program.channels, program.chip.design.words_per_channel), "u2")
        for carried in program.chip.carried() if self._faults else ():
            self._inverted[:, carried.word] |= carried.mask * carried.inverted

    def spoilt(self, first_frame: int, words: np.ndarray) -> np.ndarray:
        frames = first_frame + np.arange(len(words))
        acting = [(now, masks) for f, masks in self._faults if (now := f.acts_in(frames)).any()]
        if not acting:
            return words
        flip, low, high = total = np.zeros((len(_ON_BITS), *words.shape), np.uint16)
        for now, masks in acting:
            total[:, now] |= masks.reshape(len(_ON_BITS), 1, -1)
        inverted = self._inverted.ravel()
        on_pins = (words.astype(np.uint16) ^ inverted ^ flip) & ~low | high
        return (on_pins ^ inverted).astype(np.int16)

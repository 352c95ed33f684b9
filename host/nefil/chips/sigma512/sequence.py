"""The sequences that the firmware plays on the plating DAC: their registers, and their codes."""

import math
import zlib
from typing import TYPE_CHECKING

import numpy as np

from nefil.chip import Registers, Settings
from nefil.chips.sigma512.settings import LONGEST_SEQUENCE_S, frame_rate_hz
from nefil.errors import InputError
from nefil.parameters import blamed
from nefil.units import format_quantity, parse_channels
from nefil_gateware.chips.sigma512 import spec
from nefil_gateware.chips.sigma512.spec import Wave
from nefil_gateware.stimulus import spec as stimulus

if TYPE_CHECKING:
    from nefil.signals.program import Program

AMPERES_PER_CODE = stimulus.AMPERES_PER_STEP * (1 << spec.DAC_SHIFT)
FILM_SIEMENS_PER_COULOMB = (1 / 0.2e6 - 1 / 5.4e6) / (10e-9 * 45)
"""At 1 kHz. Fitted: the paper's 10 nA for 45 s take its 5.4 MΩ to 0.2 MΩ."""
PASSBAND_SHARE = 0.4
"""Of the sample rate: the highest sine that the post-filter passes."""
_PAPERS_SECONDS = {"clean": 600.0, "plate": 45.0, "sine": LONGEST_SEQUENCE_S}
_CODES_A_CYCLE = 16
_LONGEST_HOLD = (1 << 24) - 1
_PEAK = 1 << spec.WAVE_BITS


def switches(settings: Settings, channels: int) -> np.ndarray:
    """For each channel ``SOURCE``, ``SINK`` or 0."""
    chosen = {}
    for key in ("source", "sink"):
        with blamed(key):
            given = settings[key]
            chosen[key] = [] if given == "none" else list(parse_channels(given, channels))
    if settings["source"] != "all" and (both := {*chosen["source"]} & {*chosen["sink"]}):
        raise InputError(f"channel {min(both)} cannot both source and sink.")
    states = np.zeros(channels, np.int64)
    states[chosen["source"]], states[chosen["sink"]] = spec.SOURCE, spec.SINK
    return states


def _wave(settings: Settings) -> tuple[Wave, float, float, float, int]:
    """Its kind, its centre and swing in amperes, its frequency, and the frames between codes."""
    rate_hz, amperes = frame_rate_hz(settings), settings["plating_current"]
    if settings["sequence"] == "clean":
        low, high = settings["sweep_low"], settings["sweep_high"]
        if high - low < AMPERES_PER_CODE:
            raise InputError("sweep_high: give 58 pA or more above `sweep_low`.")
        slope = settings["sweep_rate"]
        hold = max(int(rate_hz * AMPERES_PER_CODE / slope), 1)
        return Wave.TRIANGLE, (high + low) / 2, (high - low) / 2, slope / (high - low) / 2, hold
    if abs(amperes) < 0.75 * AMPERES_PER_CODE:
        raise InputError(
            f"plating_current: {format_quantity(amperes, 'A')} is less than the DAC's step. "
            "Give 58 pA to 200 nA, of either sign."
        )
    if settings["sequence"] == "plate":
        return (
            Wave.CONSTANT,
            round(amperes / AMPERES_PER_CODE) * AMPERES_PER_CODE,
            0,
            0,
            _LONGEST_HOLD,
        )
    hertz, most_hz = settings["sine_frequency"], PASSBAND_SHARE * settings["sample_rate"]
    if hertz > most_hz:
        raise InputError(
            f"sine_frequency: {hertz:g} Hz lies beyond the recording's band. "
            f"Give {most_hz:g} Hz or less."
        )
    return Wave.COSINE, 0, amperes, hertz, max(int(rate_hz / hertz / _CODES_A_CYCLE), 1)


def shape(settings: Settings) -> dict[str, np.ndarray]:
    """The registers that say what the DAC plays."""
    wave, centre, swing, hertz, hold = _wave(settings)
    seconds = settings["sequence_seconds"] or _PAPERS_SECONDS[settings["sequence"]]
    rate_hz = frame_rate_hz(settings)
    values = {
        "wave": wave,
        "frames": max(round(seconds * rate_hz), 1),
        "hold": hold,
        "step": round(hertz * hold / rate_hz * 2**32) % 2**32,
        "centre": round(2 * centre / AMPERES_PER_CODE),
        "swing": round(2 * swing / AMPERES_PER_CODE),
    }
    return {f"sequence_{key}": np.array([value], np.int64) for key, value in values.items()}


def add_sequence(settings: Settings, program: "Program") -> None:
    with blamed("settings"):
        states = switches(settings, program.channels)
        if settings["sequence"] == "off":
            return
        if not program.electrodes:
            raise InputError("sequence: its current needs an [electrode] table to flow through.")
        played = shape(settings)
    program.registers |= played
    identity = np.concatenate([*played.values(), states]).astype("<i8").tobytes()
    program.set("sequence_id", zlib.crc32(identity) or 1)
    program.set("sequence_earliest", program.zero_frame)
    rows = np.pad(states, (0, -len(states) % spec.PIXELS_PER_WORD)).reshape(
        -1, spec.PIXELS_PER_WORD
    )
    words = program.table("plating_pixels", -(-program.running_channels // spec.PIXELS_PER_WORD))
    words[: len(rows)] = rows @ 4 ** np.arange(spec.PIXELS_PER_WORD)
    program.unpredictable.update(np.flatnonzero(states).tolist())


def add_film(settings: Settings, program: "Program") -> None:
    """What the firmware needs to plate the scenario's electrodes."""
    electrodes = program.electrodes
    if not electrodes or electrodes.cut.all():
        return
    good = int(electrodes.cut.argmin())
    site = int(program.registers["electrode_site"][good])
    if "electrode_level" in program.registers:
        level = program.registers["electrode_level"][good] * (1 << spec.NOISE_ROOT_BITS)
        program.set("plating_noise", round(level / math.sqrt(max(site, 1))))
    ohms = abs(electrodes.impedance_ohm(np.array(1e3))) * electrodes.scales[good]
    per_siemens = ohms * (1 << spec.ADMITTANCE_BITS) / max(site, 1)
    # A film cannot take a site below its access resistance. The limit stays when plating ends,
    # because the firmware books the last of the charge only after that change.
    limit = per_siemens / max(electrodes.values["resistance"], 1.0)
    program.set("plating_limit", min(round(limit), (1 << spec.ADMITTANCE_BITS) - 1))
    if settings["sequence"] == "plate" and electrodes.values["impedance"]:
        amperes = abs(program.registers["sequence_centre"][0]) / 2 * AMPERES_PER_CODE
        growth = FILM_SIEMENS_PER_COULOMB * amperes / frame_rate_hz(settings) * per_siemens
        steps = round(growth * (1 << spec.GROWTH_FRACTION_BITS))
        program.set("plating_growth", min(steps, 2**32 - 1))


def dac_codes(registers: Registers, ages: np.ndarray) -> np.ndarray:
    """The signed codes at these frames from the sequence's start, as ``sequence.c`` has them."""
    wave, frames, hold, step, centre, swing = (
        int(registers[f"sequence_{key}"][0])
        for key in ("wave", "frames", "hold", "step", "centre", "swing")
    )
    turn = ages // hold * step % 2**32 >> 30 - spec.WAVE_BITS
    level = _PEAK - np.abs(turn - 2 * _PEAK)
    if wave == Wave.COSINE:
        square = level * level >> spec.WAVE_BITS
        first, third, fifth = spec.SINE_TERMS
        slope = first - (square * (third - (square * fifth >> spec.WAVE_BITS)) >> spec.WAVE_BITS)
        level = -level * slope >> spec.WAVE_BITS
    codes = (centre + 1) * _PEAK + swing * level * (wave != Wave.CONSTANT) >> spec.WAVE_BITS + 1
    most = (1 << spec.DAC_BITS) - 1
    return np.where((ages >= 0) & (ages < frames), codes.clip(-most, most), 0)


def directions(registers: Registers, channels: range) -> np.ndarray:
    """+1 for a pixel that sources, −1 for one that sinks."""
    word, place = np.divmod(np.array(channels), spec.PIXELS_PER_WORD)
    states = registers["plating_pixels"][word] >> 2 * place
    return (states & 1) - (states >> 1 & 1)

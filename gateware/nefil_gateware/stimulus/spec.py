"""The stimulus's number formats and registers."""

from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from nefil_gateware.registers import Register

VOLTAGE_BITS = 28
VOLTS_PER_STEP = 2.0**-28
"""3.7 nV, over ±0.5 V: a microvolt has eight bits beside the largest artifact."""
FULL_SCALE_V = 0.5
LEVEL_BITS = VOLTAGE_BITS - 1
PHASE_BITS = 32
REPLAY_PHASE_BITS = 31
REPLAY_SAMPLE_BITS = 16

MIN_TICK_CLOCKS = 12
"""What is worked out once a tick takes up to this long."""

NOISE_STREAM, SPIKE_STREAM, FIELD_STREAM, ELECTRODE_STREAM = 1, 2, 3, 4
"""Second half of the noise key. The stimulus's streams lie below ``FIRST_CHIP_STREAM``."""
FIRST_CHIP_STREAM = 256

Layout = dict[str, int]
"""The widths of a word's fields, from bit 0 up."""

DRIFT_FRACTION_BITS = 20

AGE_BITS, SPAN_BITS = 52, 32
"""A repeating event's age is signed, and its table spans the ages from 0 to 2^32."""
ENDLESS = 1 << 31
CURVE_POINT_BITS, CURVE_FRACTION_BITS = 9, 17
CURVE: Layout = {"first": 16, "rise": 16}
CURVE_PEAK = (1 << 15) - 1
PATTERNS = 4

MAX_UNITS, UNIT_BITS = 384, 9
"""Units take a clock each, so this many cost a tick of 512 channels no time."""
UNITS_PER_CHANNEL = 12
SPIKE_POINTS, SPIKE_POINT_BITS = 2048, 7
"""All waveforms share the first; one waveform has up to 2^7 points."""
SPIKE_AGE_FRACTION_BITS, SPIKE_STEP_FRACTION_BITS = 3, 16
SPIKE_CHANCE_BITS = 26
SPIKE_VOLTAGE_SHIFT = 4
UNIT_REST: Layout = {"chance": 24, "burst": 8}
UNIT_TRIAL: Layout = {"chance": 24}
UNIT_FORM: Layout = {"first_point": 11, "refractory": 14}
UNIT_SIZE: Layout = {"peak": 16, "spread": 8}
TAP: Layout = {"unit": UNIT_BITS, "weight": 7}
"""A word of ``spikes_taps<n>`` holds two."""
TAP_UNITY_BITS = 7

FIELD_POLES, ELECTRODE_POLES = 9, 8
FIELD_ANCHOR_BITS = 5
"""Shared field sources lie 2^5 channels apart."""
FIELD_MIX: Layout = {"own": 10, "below": 10, "above": 10}
FIELD_MIX_UNITY_BITS = 9
SHAPED_UNITY_BITS = 14

CURRENT_BITS, AMPERES_PER_STEP = 18, 2.0**-39
TEST_CURRENT_FRACTION_BITS = 10
OHMS_PER_WEIGHT, IMPEDANCE_SHIFT = 16, 7
SITE: Layout = {"scale": 17, "cut": 1}
SITE_UNITY_BITS = 12

BASIC_SOURCES = ("offset", "noise", "replay")
SOURCES = (*BASIC_SOURCES, "drift", "chirp", "patterns", "trials", "spikes", "lfp", "electrode")
"""What a build may have besides tones."""
DEFAULT_TONES = 4
MAX_TONES = 16


def pack(layout: Layout, *fields: np.ndarray) -> np.ndarray:
    """Table words from whole numbers. A negative one is taken in two's complement."""
    words, shift = np.zeros(np.shape(fields[0]), np.int64), 0
    for bits, field in zip(layout.values(), fields, strict=True):
        words |= (field.astype(np.int64) & (1 << bits) - 1) << shift
        shift += bits
    return words


def unpack(layout: Layout, words: np.ndarray) -> list[np.ndarray]:
    widths = list(layout.values())
    return [words >> sum(widths[:n]) & (1 << bits) - 1 for n, bits in enumerate(widths)]


def _enable(source: str, live: bool = True) -> Register:
    return Register(f"{source}_on", 1, f"1 adds the {source} to the stimulus.", live=live)


def _tone(name: str, channels: int) -> list[Register]:
    return [
        _enable(name),
        Register(f"{name}_step", PHASE_BITS, "Phase a tick, in 2^-32 cycles.", count=channels),
        Register(f"{name}_phase", PHASE_BITS, "Phase at the first tick.", count=channels),
        Register(f"{name}_level", LEVEL_BITS, "Peak, in voltage steps.", count=channels),
    ]


def _offset(channels: int) -> list[Register]:
    return [
        _enable("offset"),
        Register("offset_level", VOLTAGE_BITS, "In voltage steps.", signed=True, count=channels),
    ]


def _noise(channels: int) -> list[Register]:
    return [
        _enable("noise"),
        Register("noise_white", LEVEL_BITS, "Rms of a tick, in voltage steps.", count=channels),
        Register("noise_pink", LEVEL_BITS, "The same, before the 1/f filter.", count=channels),
    ]


def _replay(channels: int) -> list[Register]:
    unity = 1 << REPLAY_PHASE_BITS
    return [
        _enable("replay", live=False),
        Register(
            "replay_step", 32, "File samples a tick, in 2^-31.", limits=(0, unity), live=False
        ),
        Register("replay_phase", REPLAY_PHASE_BITS, "Fraction of a sample at first.", live=False),
        Register(
            "replay_pairs",
            12,
            "Pairs of channels that are fed, from channel 0 on.",
            limits=(0, channels // 2),
            live=False,
        ),
        Register("replay_level", LEVEL_BITS, "Voltage steps for 2^15 fed.", count=channels),
    ]


def _level(name: str, channels: int, doc: str) -> Register:
    return Register(f"{name}_level", VOLTAGE_BITS, doc, signed=True, count=channels)


def _packed(name: str, layout: Layout, doc: str, count: int) -> Register:
    fields = ", ".join(f"{field} ({bits})" for field, bits in layout.items())
    return Register(name, sum(layout.values()), f"{doc} From bit 0: {fields}.", count=count)


def _weights(name: str, poles: int, doc: str) -> list[Register]:
    paths = ["the direct path", *(f"pole {pole}" for pole in range(1, poles + 1))]
    return [
        Register(f"{name}{n}", 18, f"Weight of {path}, {doc}.", signed=True)
        for n, path in enumerate(paths)
    ]


def _drift(channels: int) -> list[Register]:
    doc = "Voltage steps a tick, in 2^-20."
    return [_enable("drift"), Register("drift_rate", 32, doc, signed=True, count=channels)]


def _metronome(name: str) -> list[Register]:
    high = AGE_BITS - 32
    return [
        _enable(name),
        Register(f"{name}_step", 32, "Age a tick. The table spans 2^32."),
        Register(f"{name}_age_low", 32, "Age at a restart: negative before the first event."),
        Register(f"{name}_age_high", high, "Its upper bits."),
        Register(f"{name}_period_low", 32, "Age at which the next event starts."),
        Register(f"{name}_period_high", high - 1, "Its upper bits."),
        Register(f"{name}_repeats", 32, "Events that follow the first; 2^31 for no end."),
    ]


def _chirp(channels: int) -> list[Register]:
    points = 1 << CURVE_POINT_BITS
    return [
        *_metronome("chirp"),
        Register("chirp_phase", PHASE_BITS, "Phase at a restart."),
        Register("chirp_first", PHASE_BITS - 1, "Phase a tick, along the sweep.", count=points),
        Register("chirp_rise", 32, "Its rise to the next point.", signed=True, count=points),
        _level("chirp", channels, "Peak, in voltage steps."),
    ]


def _curve(name: str, channels: int, unit: str = "voltage steps") -> list[Register]:
    return [
        *_metronome(name),
        _packed(f"{name}_curve", CURVE, "The waveform.", 1 << CURVE_POINT_BITS),
        _level(name, channels, f"What 2^15 in the waveform stands for, in {unit}."),
    ]


def _patterns(channels: int) -> list[Register]:
    edges = {
        "first_end": "Until this age the output is +1.",
        "second_start": "Until this age it is 0.",
        "second_end": "Until this age it is -1; then it follows the waveform.",
    }
    return [
        register
        for name in PATTERN_NAMES
        for register in (
            *_curve(name, channels),
            *(Register(f"{name}_{key}", SPAN_BITS, doc) for key, doc in edges.items()),
        )
    ]


def _trials(channels: int) -> list[Register]:
    return [
        *_curve("trials", channels),
        Register("trials_response_start", SPAN_BITS, "Age from which units respond."),
        Register("trials_response_end", SPAN_BITS, "Age at which they stop."),
    ]


def _spikes(channels: int) -> list[Register]:
    two_taps = {f"{field}{n}": bits for n in range(2) for field, bits in TAP.items()}
    return [
        _enable("spikes"),
        Register("spikes_units", UNIT_BITS, "How many.", limits=(0, MAX_UNITS)),
        Register("spikes_step", 17, "Waveform points an eighth of a tick, in 2^-16."),
        Register("spikes_points", SPIKE_POINT_BITS + 1, "Points in each waveform."),
        Register("spikes_burst_chance", 24, "Of firing in a tick of a burst, in 2^-26."),
        _packed("spikes_rest", UNIT_REST, "Chances: a tick, and of a burst.", MAX_UNITS),
        _packed("spikes_trial", UNIT_TRIAL, "The chance a tick in a trial.", MAX_UNITS),
        _packed("spikes_form", UNIT_FORM, "Waveform, and dead time in ticks.", MAX_UNITS),
        _packed("spikes_size", UNIT_SIZE, "In 16 voltage steps, and 2^-8 of that.", MAX_UNITS),
        _packed("spikes_curve", CURVE, "The waveforms.", SPIKE_POINTS),
        *(
            _packed(f"spikes_taps{n}", two_taps, "Two units that the channel sees.", channels)
            for n in range(UNITS_PER_CHANNEL // 2)
        ),
    ]


def _lfp(channels: int) -> list[Register]:
    return [
        _enable("lfp"),
        *_weights("lfp_band", FIELD_POLES, "in 2^-14"),
        _packed("lfp_mix", FIELD_MIX, "Shares of three sources, in 2^-9.", channels),
        _level("lfp", channels, "Voltage steps for 2^14 out of the filter."),
    ]


def _electrode(channels: int) -> list[Register]:
    return [
        _enable("electrode"),
        *_weights("electrode_band", ELECTRODE_POLES, "for the noise, in 2^-14"),
        *_weights("electrode_ohms", ELECTRODE_POLES, "for the impedance, in 16 ohms"),
        _packed("electrode_site", SITE, "Impedance in 2^-12; 1 cuts off all signals.", channels),
        _level("electrode", channels, "Voltage steps for 2^14 out of the noise filter."),
        *_curve("current", channels, "2^-49 A"),
    ]


PATTERN_NAMES = tuple(f"pattern{number}" for number in range(PATTERNS))
_REGISTERS = {
    "offset": _offset,
    "noise": _noise,
    "replay": _replay,
    "drift": _drift,
    "chirp": _chirp,
    "patterns": _patterns,
    "trials": _trials,
    "spikes": _spikes,
    "lfp": _lfp,
    "electrode": _electrode,
}


def sources_used(registers: Container[str]) -> tuple[str, ...]:
    """The sources that the registers of these names switch on."""
    return tuple(s for s in SOURCES if _REGISTERS[s](2)[0].name in registers)


@dataclass(frozen=True)
class StimulusSpec:
    """Which sources a build has."""

    tones: int = DEFAULT_TONES
    sources: tuple[str, ...] = SOURCES

    def registers(self, channels: int) -> list[Register]:
        groups = [[Register("epoch", 16, "Any change restarts the tones and all that is timed.")]]
        groups += [_tone(f"tone{number}", channels) for number in range(self.tones)]
        groups += [_REGISTERS[source](channels) for source in self.sources]
        return [register for group in groups for register in group]

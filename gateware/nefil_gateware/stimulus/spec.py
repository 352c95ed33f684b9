"""The stimulus's number formats and registers."""

from dataclasses import dataclass

from nefil_gateware.registers import Register

VOLTAGE_BITS = 28
VOLTS_PER_STEP = 2.0**-28
"""3.7 nV, over ±0.5 V: a microvolt has eight bits beside the largest artifact."""
FULL_SCALE_V = 0.5
LEVEL_BITS = VOLTAGE_BITS - 1
PHASE_BITS = 32
REPLAY_PHASE_BITS = 31
REPLAY_SAMPLE_BITS = 16

NOISE_STREAM = 1
"""Second half of the noise key. The stimulus's streams lie below ``FIRST_CHIP_STREAM``."""
FIRST_CHIP_STREAM = 256

SOURCES = ("offset", "noise", "replay")
"""What a build may have besides tones."""
DEFAULT_TONES = 4
MAX_TONES = 16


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


_REGISTERS = {"offset": _offset, "noise": _noise, "replay": _replay}


@dataclass(frozen=True)
class StimulusSpec:
    """Which sources a build has."""

    tones: int = DEFAULT_TONES
    sources: tuple[str, ...] = SOURCES

    def registers(self, channels: int) -> list[Register]:
        groups = [_tone(f"tone{number}", channels) for number in range(self.tones)]
        groups += [_REGISTERS[source](channels) for source in self.sources]
        return [register for group in groups for register in group]

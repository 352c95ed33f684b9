"""The chip's settings, and each module's own."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from nefil.chip import Settings
from nefil.errors import InputError
from nefil.parameters import (
    Choice,
    Flag,
    Integer,
    Parameter,
    Quantity,
    blamed,
    parse_table,
    written_table,
)
from nefil.units import format_channels, format_quantity, parse_channels
from nefil_gateware.chips.sigma512 import spec

AAF_HZ_PER_CODE = 290.0
"""The paper's law is lost, so this is linear by choice. Fitted: code 20 gives its noise bands."""
NOMINAL_BIAS = spec.BIAS_CODES // 2
FULL_RATE_HZ = 30_000.0
MOST_AMPERES = 200e-9
LONGEST_SEQUENCE_S = 8 * 3600.0
_CURRENTS = (-MOST_AMPERES, MOST_AMPERES)
_BIASES = (1, spec.BIAS_CODES - 1)


@dataclass(frozen=True)
class _SampleRate(Quantity):
    def parse(self, value: Any) -> float:
        hertz = super().parse(value)
        exact_hz = FULL_RATE_HZ / round(FULL_RATE_HZ / hertz)
        if abs(hertz / exact_hz - 1) > 1e-3:
            raise InputError(
                f"the clock does not divide to {self.written(hertz)}. The nearest is "
                f"{format_quantity(round(exact_hz, 1), 'Hz')}: 30 kHz over a whole number."
            )
        return exact_hz


@dataclass(frozen=True)
class _Channels(Parameter):
    def parse(self, value: Any) -> str:
        word = value.strip().lower() if isinstance(value, str) else None
        if word in ("all", "none"):
            return word
        return format_channels(parse_channels(value, spec.DESIGN.max_channels))

    @property
    def allowed(self) -> str:
        return "channels such as 0-7,12, all or none"


@dataclass(frozen=True)
class _ByModule(Parameter):
    def parse(self, value: Any) -> dict[str, dict[str, Any]]:
        if not isinstance(value, Mapping):
            raise InputError(
                f"give {self.allowed}. How many modules run follows from `channels`: "
                f"{spec.MODULE_CHANNELS} each, and {spec.MAX_MODULES} modules at most."
            )
        tables = {}
        for key, table in value.items():
            if str(key) not in map(str, range(spec.MAX_MODULES)):
                raise InputError(
                    f"there is no module {key}. The token's chain has {spec.MAX_MODULES} at most, "
                    "counted from 0."
                )
            if table is None:
                continue
            with blamed(key):
                values = parse_table(OF_A_MODULE, table, "setting of a module")
            tables[str(key)] = {name: values[name] for name in table if table[name] is not None}
        return {key: table for key, table in sorted(tables.items()) if table}

    def written(self, value: Any) -> dict[str, dict[str, Any]]:
        return {
            key: written_table([each for each in OF_A_MODULE if each.name in table], table)
            for key, table in value.items()
        }

    @property
    def allowed(self) -> str:
        return "settings by module, as in module.5.gain = 100"


OF_A_MODULE = (
    Choice("gain", "The amplifier's nominal gain.", 50, spec.GAINS),
    Integer(
        "aaf",
        f"The anti-aliasing filter's DAC code. The pole lies at {AAF_HZ_PER_CODE:g} Hz × code.",
        20,
        (1, spec.AAF_CODES - 1),
    ),
    Integer(
        "amplifier_bias", "Its DAC's code. White noise falls as its root.", NOMINAL_BIAS, _BIASES
    ),
    Integer("converter_bias", "Its DAC's code. No sample depends on it.", NOMINAL_BIAS, _BIASES),
    Flag("offset_calibration", "Zeroes an amplifier whose output passes the threshold."),
    Quantity("offset_threshold", "At the amplifier's output.", 0.25, "V", (0.05, 0.45)),
)
SETTINGS = (
    *OF_A_MODULE,
    _ByModule("module", "One module's own values for the settings above.", {}),
    _SampleRate(
        "sample_rate",
        "30 kHz over the clock's divider.",
        FULL_RATE_HZ,
        "Hz",
        (FULL_RATE_HZ / spec.MAX_CLOCK_DIVIDER, FULL_RATE_HZ),
    ),
    Flag("sawtooth_removal", "The decoder removes the offset calibration's sawtooth."),
    Choice("sequence", "What the plating DAC plays.", "off", ("off", "clean", "plate", "sine")),
    Quantity(
        "sequence_seconds",
        "Its length. 0 is 600 s to clean, 45 s to plate and 8 hours of a sine.",
        0.0,
        "s",
        (0.0, LONGEST_SEQUENCE_S),
    ),
    _Channels("source", "Pixels that source its current, unless they sink it.", "all"),
    _Channels("sink", "Pixels that sink it.", "none"),
    Quantity("plating_current", "To plate, or the sine's peak.", 10e-9, "A", _CURRENTS),
    Quantity("sine_frequency", "Up to 0.4 of the sample rate.", 1e3, "Hz", (0.1, 12e3)),
    Quantity("sweep_low", "Where the cleaning sweep starts.", -30e-9, "A", _CURRENTS),
    Quantity("sweep_high", "Where it turns.", 150e-9, "A", _CURRENTS),
    Quantity("sweep_rate", "Its slope.", 2e-9, "A/s", (0.1e-9, 10e-6)),
    Quantity(
        "noise_density", "The amplifier's white noise. Fitted.", 65.3e-9, "V/rtHz", (0.0, 10e-6)
    ),
    Quantity("flicker_corner", "Where its 1/f noise equals that. Fitted.", 132.0, "Hz", (0.0, 1e5)),
    Quantity("leakage", "The sawtooth's slope, at the electrode.", 1.5e-3, "V/s", (-0.05, 0.05)),
    Quantity("leakage_spread", "Between channels: σ of its logarithm.", 0.2, "", (0.0, 0.5)),
    Integer(
        "cic_bits",
        "The width of the CIC's registers. With fewer than the chip's, large signals wrap.",
        spec.CIC_BITS,
        (spec.CIC_BITS - spec.MOST_CIC_CUT, spec.CIC_BITS),
    ),
    Integer("unplugged", "A fault: this module is off the wires.", None, (0, spec.MAX_MODULES - 1)),
)


def of_module(settings: Settings, module: int) -> Settings:
    """The settings as that module has them."""
    return {**settings, **settings["module"].get(str(module), {})}


def by_module(settings: Settings, channels: int) -> list[tuple[slice, Settings]]:
    """Each module's channels and settings."""
    starts = range(0, channels, spec.MODULE_CHANNELS)
    return [
        (slice(start, min(start + spec.MODULE_CHANNELS, channels)), of_module(settings, module))
        for module, start in enumerate(starts)
    ]


def clock_divider(settings: Settings) -> int:
    return round(FULL_RATE_HZ / settings["sample_rate"])


def frame_rate_hz(settings: Settings) -> float:
    return spec.DESIGN.frame_rate_hz / clock_divider(settings)


def tick_rate_hz(settings: Settings) -> float:
    return spec.DESIGN.tick_rate_hz / clock_divider(settings)


def check_modules(settings: Settings, channels: int) -> None:
    """Every module that the settings name must run."""
    count = spec.module_count(channels)
    named = {"module": map(int, settings["module"]), "unplugged": [settings["unplugged"] or 0]}
    for key, modules in named.items():
        if (module := max(modules, default=0)) >= count:
            raise InputError(
                f"{key}: {channels} channels do not reach module {module}. Modules count from 0, "
                f"so give more than {module * spec.MODULE_CHANNELS} channels."
            )

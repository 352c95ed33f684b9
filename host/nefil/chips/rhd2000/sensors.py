"""The aux inputs, the supply and the temperature: as the ADC gives them."""

from nefil.chip import Settings

_VOLTS_PER_CODE = {"aux1": 37.4e-6, "aux2": 37.4e-6, "aux3": 37.4e-6, "supply": 74.8e-6}
_TOP_CODE = 0xFFFF
_CODES_PER_KELVIN, _ZERO_CELSIUS_K = 98.9, 273.15
_FIRST_READING = 16_450
"""The data sheet gives only the difference. Real chips read about this."""


def codes(settings: Settings) -> list[int]:
    """In the order of ``spec.READINGS``."""
    volts = [min(round(settings[name] / step), _TOP_CODE) for name, step in _VOLTS_PER_CODE.items()]
    rise = round(_CODES_PER_KELVIN * (settings["temperature"] + _ZERO_CELSIUS_K))
    return [*volts, _FIRST_READING, _FIRST_READING + rise]

"""The built-in scenario."""

from typing import Any

_CHANNELS = 64


def demo(channels: int | None) -> dict[str, Any]:
    return {
        "chip": "sigma512",
        "channels": channels or _CHANNELS,
        "seconds": 0.25,
        "signal": [
            {"kind": "sine", "frequency": 400, "frequency_step": 15, "amplitude": "100 uV"},
            {"kind": "sine", "frequency": 40, "phase_step": "10 deg", "amplitude": "200 uV"},
            {"kind": "noise", "color": "pink", "rms": "15 uV"},
        ],
    }

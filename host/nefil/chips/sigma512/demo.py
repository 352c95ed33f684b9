"""The demo: shanks through the hippocampus of an animal that runs, and hears a click."""

from typing import Any

from nefil_gateware.chips.sigma512 import spec

_CHANNELS, _SHANK_SITES = 32, 128
_MOST_PYRAMIDAL, _MOST_INTERNEURONS = 300, 75


def demo(channels: int | None) -> dict[str, Any]:
    """Each shank's lowest quarter lies below the cell layer. It has only the field potential,
    which theory covers, so the physical checks judge it."""
    count = channels or _CHANNELS
    below = min(count, _SHANK_SITES) // 4 or 1
    layer = [channel for channel in range(count) if channel % _SHANK_SITES >= below]
    field = {
        "kind": "lfp",
        "rms": "25 uV",
        "correlation": 0.95,
        "rhythms": ["8 Hz", "42 Hz"],
        "rhythm_amplitudes": ["200 uV", "50 uV"],
        "rhythm_phase_step": "4 deg",
    }
    pyramidal = {
        "kind": "spikes",
        "units": min(max(len(layer) // 2, 1), _MOST_PYRAMIDAL),
        "rate": "14 Hz",
        "burst": 0.3,
        "amplitude": "240 uV",
        "unit_spread": 0.25,
    }
    interneurons = {
        "kind": "spikes",
        "units": min(max(len(layer) // 8, 1), _MOST_INTERNEURONS),
        "rate": "35 Hz",
        "amplitude": "140 uV",
        "unit_spread": 0.15,
    }
    clicks = {"kind": "trials", "frequency": "7 Hz", "duration": "30 ms", "amplitude": "-200 uV"}
    cells = [each | {"channels": layer} for each in (pyramidal, interneurons, clicks) if layer]
    return {
        "chip": spec.DESIGN.name,
        "channels": count,
        "seconds": 0.3,
        "electrode": {"preset": "pedot", "spread": 0.2},
        "signal": [field, *cells],
    }

"""What the experiments share."""

from typing import Any

from nefil.chips.sigma512.settings import FULL_RATE_HZ

CHANNELS = 12
"""The fewest that run. One count for all means one build."""
AT_FULL_RATE = {"sample_rate": FULL_RATE_HZ}


def sine(frequency_hz: float, amplitude_v: float, **keys: Any) -> dict[str, Any]:
    return {"kind": "sine", "frequency": frequency_hz, "amplitude": amplitude_v, **keys}

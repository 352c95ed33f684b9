"""Numbers and channel lists as a reader wants them."""

from collections.abc import Iterable

_MAX_RANGES = 6


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def channel_list(channels: Iterable[int]) -> str:
    """Such as "channel 3" or "channels 0–7, 12"."""
    ordered = sorted(set(channels))
    ranges: list[list[int]] = []
    for channel in ordered:
        if ranges and channel == ranges[-1][1] + 1:
            ranges[-1][1] = channel
        else:
            ranges.append([channel, channel])
    text = ", ".join(f"{a}" if a == b else f"{a}–{b}" for a, b in ranges[:_MAX_RANGES])
    if more := sum(b - a + 1 for a, b in ranges[_MAX_RANGES:]):
        text += f" and {more} more"
    return f"channel {text}" if len(ordered) == 1 else f"channels {text}"


def microvolts(value_uv: float) -> str:
    return f"{value_uv:.{2 if value_uv < 100 else 1}f} µV"


def band(band_hz: tuple[float, float]) -> str:
    low_hz, high_hz = band_hz
    if low_hz >= 100 and high_hz >= 1000:
        return f"{low_hz / 1000:g}–{high_hz / 1000:g} kHz"
    return f"{low_hz:g}–{high_hz:g} Hz"

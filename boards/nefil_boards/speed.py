"""How fast a board runs a chip, by calculation."""

from nefil_boards.link import Link
from nefil_gateware.spec import EmulatorSpec


def _factors(
    emulator: EmulatorSpec, link: Link, clock_hz: float, channels: int, carried: int | None = None
) -> list[float]:
    design = emulator.design
    frames_per_s = (
        clock_hz / emulator.clocks_per_frame(channels),
        link.payload_bytes_per_s(clock_hz) / (4 * design.frame_words(carried or channels)),
    )
    return [rate / design.frame_rate_hz for rate in frames_per_s]


def speed(
    emulator: EmulatorSpec, link: Link, clock_hz: float, carried: int | None = None
) -> dict[str, float]:
    """Signal seconds a second with every channel running, and the most that run in real time. The
    link has them all, or for the factors only the ``carried`` number."""
    datapath, on_link = _factors(emulator, link, clock_hz, emulator.channels, carried)
    counts = {emulator.design.padded_channels(n + 1) for n in range(emulator.channels)}
    fast_enough = (n for n in counts if min(_factors(emulator, link, clock_hz, n)) >= 1)
    return {
        "realtime_factor": min(datapath, on_link),
        "datapath_factor": datapath,
        "link_factor": on_link,
        "realtime_channels": max(fast_enough, default=0),
    }

"""How fast a board runs a chip, by calculation."""

from nefil_boards.link import Link
from nefil_gateware.spec import EmulatorSpec


def _factors(emulator: EmulatorSpec, link: Link, clock_hz: float, channels: int) -> list[float]:
    design = emulator.design
    frames_per_s = (
        clock_hz / emulator.clocks_per_frame(channels),
        link.payload_bytes_per_s(clock_hz) / (4 * design.frame_words(channels)),
    )
    return [rate / design.frame_rate_hz for rate in frames_per_s]


def speed(emulator: EmulatorSpec, link: Link, clock_hz: float) -> dict[str, float]:
    """Signal seconds a second with every channel running, and the most that run in real time."""
    datapath, carried = _factors(emulator, link, clock_hz, emulator.channels)
    counts = {emulator.design.padded_channels(n + 1) for n in range(emulator.channels)}
    fast_enough = (n for n in counts if min(_factors(emulator, link, clock_hz, n)) >= 1)
    return {
        "realtime_factor": min(datapath, carried),
        "datapath_factor": datapath,
        "link_factor": carried,
        "realtime_channels": max(fast_enough, default=0),
    }

"""What the SoC saw on the bus: its verdicts on the master, and the log of its commands."""

from collections.abc import Callable, Iterator, Mapping

from nefil.checks.expectation import Check
from nefil.chip import Settings
from nefil_gateware.chips.rhd2000 import spec

_ERRORS = {
    "spi_broken_words": "words of other than 16 clocks",
    "spi_hurried_words": "words that came too fast for this clock",
    "spi_unknown_commands": "commands that the data sheet does not have",
    "spi_late_scans": "scans that came before their samples, and got the last ones again",
}
_NOTES = {
    "spi_ignored_commands": "CONVERTs and WRITEs lost in a calibration",
    "spi_partial_scans": "scans of fewer than 32 amplifiers",
}


def _count(number: int) -> str:
    return f"{number:,}" + " or more" * (number == (1 << spec.COUNT_BITS) - 1)


def checks(counters: Mapping[str, int], settings: Settings) -> Iterator[Check]:
    found = [
        f"{doc}: {_count(counters[n])}" for n, doc in (_ERRORS | _NOTES).items() if counters[n]
    ]
    sound = counters["spi_words"] > 0 and not any(counters[name] for name in _ERRORS)
    yield Check("spi", sound, "; ".join([f"{counters['spi_words']:,} words", *found]))

    # Some masters calibrate in mid-scan, and drop the samples before.
    detail = "CALIBRATE came before every CONVERT"
    if early := counters["spi_uncalibrated_conversions"]:
        cause = "CALIBRATE came late" if counters["calibrated"] else "CALIBRATE is missing"
        detail = f"{cause}: {_count(early)} CONVERTs would be inaccurate on a real chip"
    if counters["calibrated"] or early:
        yield Check("calibration", bool(counters["calibrated"]), detail)

    twos = bool(counters["output_format"] & 0x40)
    if counters["spi_words"] and twos != settings["twos_complement"]:
        detail = f"the master chose another format: set twos_complement = {str(twos).lower()}"
        yield Check("format", False, detail)


def described(command: int) -> str:
    kind, number, low = command & 0xC000, command >> 8 & 63, command & 255
    if kind == spec.CONVERT:
        return f"CONVERT({number}{', H' * (low & 1)})"
    if kind in (spec.WRITE, spec.READ):
        return f"WRITE({number}, 0x{low:02X})" if kind == spec.WRITE else f"READ({number})"
    return {spec.CALIBRATE: "CALIBRATE", spec.CLEAR: "CLEAR"}.get(command, "invalid")


def command_log(read: Callable[[str, int], int]) -> list[dict[str, object]]:
    """The earliest entries and the latest, each with the first core's reply."""
    length, half = read("log_length", 0), spec.LOG_ENTRIES // 2
    rows: list[dict[str, object]] = []
    for entry in (*range(min(length, half)), *range(max(length - half, half), length)):
        place = entry if entry < half else half + entry % half
        reply, command = divmod(read("log_pair", place), 1 << spec.WORD_BITS)
        rows.append(
            {
                "entry": entry,
                "word": (read("log_word", place) - spec.PIPELINE_WORDS - 1) % (1 << 32),
                "command": described(command),
                "mosi": f"0x{command:04X}",
                "reply": f"0x{reply:04X}",
            }
        )
    return rows

"""The "tone frequency" and "tone amplitude" checks."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from nefil.checks.expectation import Check, Expectation, ExpectedTone
from nefil.checks.findings import Findings, verdict
from nefil.checks.summary import Summary
from nefil.checks.tone_readings import Reading, read_tones
from nefil.checks.wording import channel_list, counted, microvolts

_LeftOut = Mapping[str, Sequence[ExpectedTone]]


def check_tones(
    summary: Summary, expectation: Expectation, excluded: Mapping[int, str]
) -> Findings:
    readings, left_out = read_tones(summary, expectation, excluded)
    found = [reading for reading in readings if reading.found]
    missing = [reading.tone for reading in readings if not reading.found]
    checks = []
    if found:
        errors = [reading.frequency_error for reading in found]
        absent = {"not found": missing} if missing else {}
        checks.append(_check("tone frequency", found, errors, _frequency, left_out | absent))
    if readings:
        errors = [reading.amplitude_error for reading in readings]
        checks.append(_check("tone amplitude", readings, errors, _amplitude, left_out))
    return Findings(checks, [_sentence(reason, tones) for reason, tones in left_out.items()])


def _check(
    name: str,
    readings: Sequence[Reading],
    errors: Sequence[float],
    describe: Callable[[Reading], str],
    left_out: _LeftOut,
) -> Check:
    return verdict(
        name,
        "tone",
        channels=np.array([reading.tone.channel for reading in readings]),
        wrong=~(np.array(errors) <= 1),
        worst=describe(readings[int(np.argmax(errors))]),
        left_out={reason: len(tones) for reason, tones in left_out.items()},
    )


def _frequency(reading: Reading) -> str:
    places = max(1 - math.floor(math.log10(reading.frequency_tolerance_hz)), 0)
    return (
        f"channel {reading.tone.channel}: {reading.frequency_hz:.{places}f} Hz, expected "
        f"{reading.tone.frequency_hz:.{places}f} Hz (±{reading.frequency_tolerance_hz:.{places}f})"
    )


def _amplitude(reading: Reading) -> str:
    tone = reading.tone
    return (
        f"channel {tone.channel} at {tone.frequency_hz:g} Hz: {microvolts(reading.amplitude_uv)}, "
        f"expected {microvolts(tone.amplitude_uv)} (±{reading.amplitude_tolerance_uv:.2f})"
    )


def _sentence(reason: str, tones: Sequence[ExpectedTone]) -> str:
    low_hz = min(tone.frequency_hz for tone in tones)
    high_hz = max(tone.frequency_hz for tone in tones)
    at = f"{low_hz:g}" if low_hz == high_hz else f"{low_hz:g} to {high_hz:g}"
    where = channel_list(tone.channel for tone in tones)
    verb = "was" if len(tones) == 1 else "were"
    return f"{counted(len(tones), 'tone')} at {at} Hz on {where} {verb} not judged: {reason}."

from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import pytest

from nefil.export import export, exporting
from support.back_ends import PAPERS, tones

PINS = {
    "rhd2164": "miso",
    "acspi16": "miso",
    "autorange32": "data",
    "chopper16": "ap",
    "rapidmux32": "data",
}


class Made(NamedTuple):
    scenario: Any
    folder: Path
    facts: dict
    words: Any
    """The model's, with no fault on the pins: int16, frames × words."""
    levels: Any


def with_faults(chip):
    """Each kind that the model follows, in samples 1 to 7."""
    plain = tones(chip, record_startup=True)
    pin, bits = PINS.get(chip, "lane1"), "5,9-10,13"

    def at(sample, **fault):
        return {"at": sample / plain.rate_hz, "duration": 1 / plain.rate_hz, **fault}

    again = {"every": 4 / plain.rate_hz, "count": 2}
    faults = [
        at(1, kind="flip", pin=pin, bits=bits, channels="2-3,11", **again),
        at(2, kind="stuck", pin=pin, level=1, **({"bits": bits} if chip in PINS else {})),
        at(2, kind="stuck", pin=pin, channels="6"),
        at(3, kind="dead", channels="4-5"),
        at(4, kind="dropout", level=1),
        at(6, kind="dropout"),
    ]
    late = [at(8, kind="late", pin=pin, clocks=2)] * (chip == "acspi16")
    return plain.replace(faults=faults + late)


@pytest.fixture(
    scope="session",
    params=[
        PAPERS[0],
        *(pytest.param(c, marks=pytest.mark.slow) for c in (*PAPERS[1:], "rhd2164")),
    ],
)
def made(request, tmp_path_factory):
    scenario, folder = with_faults(request.param), tmp_path_factory.mktemp("export")
    seen, record = [], exporting.record

    def watched(script, *modules):
        seen.extend([script.words.view("<i2"), record(script, *modules)])
        return seen[-1]

    with mock.patch.object(exporting, "record", watched):
        facts = export(scenario, folder, frames=20 if request.param == "sigma512" else 10)
    return Made(scenario, folder, facts, *seen)

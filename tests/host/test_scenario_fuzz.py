"""Whatever a scenario holds, it is refused with an InputError or survives being saved and loaded.

NEFIL_FUZZ multiplies the number of tries.
"""

import copy
import datetime
import os
import random
import tomllib
import warnings
from pathlib import Path

import pytest
import tomli_w

from nefil import InputError, Scenario
from nefil.chip import chip_names, find_chip
from nefil.faults import keys as fault_keys
from nefil.overrides import scenario_from
from nefil.scenario_keys import CHANGE_KEYS, KEYS
from nefil.signals import KINDS
from nefil.signals.electrode import KEYS as ELECTRODE_KEYS

TRIES = int(os.environ.get("NEFIL_FUZZ", "1"))
EXAMPLES = sorted((Path(__file__).resolve().parents[2] / "examples/scenarios").glob("*.toml"))
NUMBERS = (0, -1, 1, 2, 3, 0.5, 1e-3, 1e-9, 1e-300, 5e-324, 1e3, 1e9, 1e300, -1e300, 2**63 - 1)
ODD = (
    *(float("nan"), float("inf"), True, False, datetime.date(2000, 1, 1)),
    *(
        "",
        " ",
        "all",
        "0-3",
        "1 mV",
        "1 kHz",
        "1e999",
        "1e-999 s",
        "9" * 5000,
        "²",
        "a\0",
        "/",
        "~",
    ),
    *([], [[]], [0], [1, "a"], [{}], [1e300], {}, {"0": {}}, {"0": 1}, {"9" * 99: {}}, {"²": {}}),
)
PIECES = (
    *"[]{}=.,\"'\\#\n -0e",
    "\0",
    "\r",
    "\ufeff",
    '"""',
    "[[signal]]\n",
    "[[change]]\n",
    "9" * 30,
)


@pytest.fixture(scope="module")
def seeds():
    """Every example and demo, made small, with every key written out."""
    tables = [tomllib.loads(path.read_text(encoding="utf-8")) for path in EXAMPLES]
    tables = [each for each in tables if each.get("channels", 512) <= 64]
    for chip in map(find_chip, chip_names()):
        faults = [{"kind": "dead", "channels": 0, "duration": 0.01, "every": 0.1, "count": 2}]
        for pin in list(fault_keys.pins_of(chip.design))[-1:]:
            faults += [{"kind": kind, "pin": pin} for kind in ("stuck", "late")]
        tables.append(chip.demo(4) | {"fault": faults})
    return [Scenario.from_tables(each).to_tables() for each in tables]


def places(tables):
    """Each table, with the keys that it may have."""
    settings = find_chip(tables["chip"]).settings
    change = tables.setdefault("change", [{"at": 0.001}])[0]
    yield from ((tables, KEYS), (tables["settings"], settings), (change, CHANGE_KEYS))
    yield change.setdefault("settings", {}), settings
    if "electrode" in tables:
        yield tables["electrode"], ELECTRODE_KEYS
    for signal in tables.get("signal", [])[:6]:
        yield signal, KINDS[signal["kind"]].parameters
    for fault in tables.get("fault", []):
        yield fault, (*fault_keys.COMMON_KEYS, *fault_keys.KINDS[fault["kind"]])


def holds(load, path, given):
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            scenario = load()
    except InputError:
        return False
    except Exception as error:
        raise AssertionError(given) from error
    path.write_text(scenario.to_toml(), encoding="utf-8")
    assert Scenario.load(path) == scenario, given
    return True


def fuzz_values(seeds, chance, path):
    tables = copy.deepcopy(chance.choice(seeds))
    table, keys = chance.choice(list(places(tables)))
    key, value = chance.choice([*table, *(k.name for k in keys)]), chance.choice(NUMBERS * 2 + ODD)
    table[key] = value
    path.write_text(tomli_w.dumps(tables), encoding="utf-8")
    given = (tables["chip"], table.get("kind"), key, value)
    return holds(lambda: Scenario.load(path), path, given)


def fuzz_text(seeds, chance, path):
    text = tomli_w.dumps(chance.choice(seeds))
    for _ in range(chance.randint(1, 2)):
        at = chance.randrange(len(text))
        text = text[:at] + chance.choice(("", *PIECES)) + text[at + chance.choice((0, 0, 1, 9)) :]
    data = text.encode(chance.choice(("utf-8", "utf-8", "utf-16")))
    path.write_bytes(data := data[: chance.choice((None, None, chance.randrange(len(data))))])
    return holds(lambda: Scenario.load(path), path, data)


def fuzz_assignments(seeds, chance, path):
    tables = copy.deepcopy(chance.choice(seeds))
    path.write_text(tomli_w.dumps(tables), encoding="utf-8")
    names = [k.name for _, keys in places(tables) for k in keys]
    start = chance.choice(("", "", "signal.0.", "signal.².", "change.0.", "electrode.", "seed.a."))
    given = f"{start}{chance.choice(names)}={chance.choice(NUMBERS + ODD)}"
    return holds(lambda: scenario_from(path, None, [given]), path, given)


@pytest.mark.parametrize("fuzz", [fuzz_values, fuzz_text, fuzz_assignments])
def test_a_scenario_is_refused_with_a_message_or_round_trips(seeds, tmp_path, fuzz):
    loaded = [fuzz(seeds, random.Random(seed), tmp_path / "s.toml") for seed in range(100 * TRIES)]
    assert set(loaded) == {True, False}

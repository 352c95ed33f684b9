"""What a released nefil recorded, every later one must."""

import hashlib
from pathlib import Path

import pytest

import nefil
from nefil.overrides import scenario_from

EXAMPLES = Path(__file__).resolve().parents[3] / "examples/scenarios"
DIGESTS = {
    "sigma512": "f67e7acaed2ba18f",
    "acspi16": "1c41a42c2a976e45",
    "rapidmux32": "f4051cbb0c790549",
    "autorange32": "6f39beb115238cee",
    "chopper16": "42eaef8e68c36fcc",
    "artifact": "eb4e1bb565ba0849",
    "audit": "75cbc6567edf8689",
    "bad_day": "64ee92f493ac14c6",
    "cortex": "f2375c927d2dd49f",
    "evoked": "cb75bb915c266c63",
    "impedance": "7735991cfe9034af",
    "sweep": "7b606c7891d0906b",
    "tones": "8a228636dde3f5f5",
}
"""Of each demo's and example's first quarter second, as commit 61880af recorded it."""


@pytest.mark.parametrize("name", DIGESTS)
def test_a_released_scenario_gives_the_same_bytes(name):
    example = EXAMPLES / f"{name}.toml"
    scenario = scenario_from(example if example.exists() else name)
    with nefil.connect(scenario, "model") as device:
        steps = device.record(min(scenario.seconds, 0.25)).steps
    assert hashlib.sha256(steps.tobytes()).hexdigest()[:16] == DIGESTS[name]

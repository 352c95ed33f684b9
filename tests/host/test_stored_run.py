"""A run folder as version 0.1.0 wrote it, less its report."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from spikeinterface.extractors import read_nwb_recording, read_openephys

from nefil.formats import open_source
from nefil.lab import read_run
from support.runs import recorded_steps


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(Path(__file__).with_name("stored") / "run-0.1.0", tmp_path / "old")


def test_it_opens_whole_in_every_reader(cli, old):
    source, steps = open_source(old), recorded_steps(old, 2)
    assert (source.samples, source.numbers, source.notes) == (300, (0, 1), [])
    assert np.abs(source.read(0, 150)).max() == pytest.approx(240, rel=0.15)
    assert cli("convert", old, "old.nwb").status == 0
    peers = read_openephys(old / "recording"), read_run(old)[0], read_nwb_recording("old.nwb")
    for peer in peers:
        np.testing.assert_array_equal(peer.get_traces(), steps)
        np.testing.assert_allclose(peer.get_traces(return_in_uV=True), source.read(0, 300), 1e-6)


def test_its_scenario_gives_the_same_bytes(cli, old):
    before = {path: path.read_bytes() for path in old.rglob("*") if path.is_file()}
    again = cli(
        "run", old / "scenario.toml", "--target", "model", "--out", old, "--force", "--json"
    )
    assert again.json.keys() >= json.loads(before[old / "result.json"]).keys()
    for path in (path for path in before if path.suffix in (".dat", ".npy", ".csv", ".oebin")):
        assert path.read_bytes() == before[path], path

"""The example of docs/own-chip.md. It is only ever on the path of the processes started here."""

import os
import re
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

from nefil.chip import Chip, ChipModel, chip_names
from nefil_gateware.spec import ChipDesign
from support.cli import run_nefil, run_process

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = ROOT / "examples/own_chip"

OVERDRIVEN = """
chip = "tiny8"
channels = 7
seconds = 0.02
seed = 9
signal = [{kind = "sine", frequency = 310, amplitude = "4 mV"}]
change = [{at = 0.01, settings = {gain = 200, noise_density = "1 uV/rtHz"}}]
"""


def with_path(site):
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(site), os.getenv("PYTHONPATH")]))}


@pytest.fixture
def nefil(tmp_path):
    """The command, beside the files that pip would install. Laying them out needs no network."""
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    shutil.copytree(EXAMPLE / "tiny8", tmp_path / "site/tiny8")
    info = tmp_path / "site/nefil_tiny8-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    [(group, entries)] = project["entry-points"].items()
    lines = [f"[{group}]", *(f"{name} = {value}" for name, value in entries.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))

    def run(*words):
        done = run_nefil(*words, "--json", cwd=tmp_path, env=with_path(tmp_path / "site"))
        assert done.status == 0, done.stdout + done.stderr
        return done.json

    yield run
    assert "tiny8" not in chip_names()


def test_its_demo_passes_on_sim_and_gives_the_models_bytes(nefil, tmp_path):
    result = nefil("run", "tiny8", "--out", "sim")
    assert {"model", "tone amplitude", "noise floor"} <= {
        check["name"] for check in result["checks"]
    }
    nefil("run", "tiny8", "--target", "model", "--out", "model")
    sim, model = (next((tmp_path / each).rglob("continuous.dat")) for each in ("sim", "model"))
    assert sim.stat().st_size == 8 * 10_000 * 2
    assert sim.read_bytes() == model.read_bytes()


def test_sim_follows_the_model_through_a_change_and_into_clipping(nefil, tmp_path):
    (tmp_path / "overdriven.toml").write_text(OVERDRIVEN)
    result = nefil("run", "overdriven.toml")
    assert result["first_difference"] is None
    assert [row["first_sample"] >= 200 for row in result["clipping"]] == [True] * 7


def test_its_figure_is_the_same_on_both_targets(nefil):
    model, sim = (nefil("reproduce", "tiny8", "--target", t)["figures"] for t in ("model", "sim"))
    assert model == sim
    assert model[0]["measured"] == pytest.approx(-2.277, abs=0.01)


@pytest.mark.slow
def test_pip_installs_it_whole(tmp_path):
    """It needs PyPI, for the build's back-end."""
    site, source = tmp_path / "site", shutil.copytree(EXAMPLE, tmp_path / "source")
    pip = (sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", site)
    done = run_process(*pip, source)
    assert done.status == 0, done.stderr
    done = run_nefil("run", "tiny8", "--seconds", 0.05, cwd=tmp_path, env=with_path(site))
    assert done.status == 0, done.stdout + done.stderr
    assert (site / "tiny8/gateware/driver.c").is_file()


@pytest.mark.parametrize("seam", [Chip, ChipModel, ChipDesign])
def test_the_page_names_every_member_of_a_seam(seam):
    page = (ROOT / "docs/own-chip.md").read_text(encoding="utf-8")
    names = {*vars(seam), *getattr(seam, "__annotations__", ())}
    assert [n for n in sorted(names) if n[0] != "_" and not re.search(rf"`{n}\b", page)] == []

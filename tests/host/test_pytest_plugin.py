import sys
from pathlib import Path

import pytest

from support.cli import run_process

pytest_plugins = ["pytester"]

EXAMPLE = Path(__file__).resolve().parents[2] / "examples/test_threshold_detector.py"
TONE = 'chip = "sigma512"\nchannels = 12\nseconds = 0.01\nseed = 5\n'


@pytest.fixture
def run(pytester, monkeypatch):
    """pytest in this process, with this plugin alone, and with the modules that are loaded."""
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    # NumPy and Numba do not survive being unloaded after the inner run.
    monkeypatch.setattr("_pytest.pytester.SysModulesSnapshot.restore", lambda self: None)
    flags = ("-p", "nefil.pytest_plugin", "--import-mode=importlib", "--strict-markers")
    return lambda *words: pytester.runpytest_inprocess(*flags, "-p", "no:cacheprovider", *words)


def test_loading_it_imports_nothing_heavy():
    code = "import sys, nefil.pytest_plugin; print(*sys.modules)"
    loaded = run_process(sys.executable, "-c", code).stdout.split()
    ours = {name for name in loaded if name.startswith(("nefil", "numpy", "scipy", "numba"))}
    assert ours == {"nefil", "nefil.pytest_plugin"}


def test_the_example_passes_on_the_model(run, pytester):
    pytester.makepyfile(EXAMPLE.read_text(encoding="utf-8"))
    run().assert_outcomes(passed=2)


@pytest.mark.slow
def test_one_file_runs_on_the_model_and_in_simulation(run, pytester):
    pytester.makepyfile(
        """
        import pytest

        @pytest.mark.nefil(chip="sigma512", channels=12, seconds=0.005)
        def test_it(nefil_device, nefil_target):
            assert len(nefil_device.record()) == 150
            assert ("lanes_locked" in nefil_device.counters()) == (nefil_target == "sim")
        """
    )
    run("--nefil-target=model", "--nefil-target=sim").assert_outcomes(passed=2)


def test_a_scenario_comes_from_markers_or_parameters(run, pytester):
    folder = pytester.mkdir("inner")
    (folder / "tone.toml").write_text(TONE)
    (folder / "test_it.py").write_text(
        """
import nefil, pytest

pytestmark = pytest.mark.nefil("tone.toml")
devices = []

def test_a_file_beside_the_test(nefil_device, nefil_target):
    assert (nefil_target, nefil_device.scenario.seed) == ("model", 5)
    devices.append(nefil_device)
    nefil_device.record()

@pytest.mark.nefil(seed=9, settings={"gain": 200}, check=False)
def test_keys_are_laid_over_it_on_a_fresh_device(nefil_device):
    assert (nefil_device.scenario.seed, nefil_device.scenario.settings["gain"]) == (9, 200)
    assert nefil_device.record().first_sample == 0
    with pytest.raises(nefil.InputError, match="closed"):
        devices[0].record()

@pytest.mark.nefil("acspi16", channels=12)
def test_a_chips_demo(nefil_device):
    assert nefil_device.scenario.signals and nefil_device.scenario.channels == 12

@pytest.mark.parametrize("nefil_device", [nefil.Scenario("sigma512", channels=3)], indirect=True)
def test_a_parameter(nefil_device):
    assert nefil_device.scenario.channels == 3
"""
    )
    run().assert_outcomes(passed=4)


@pytest.mark.parametrize(
    ("marker", "flags", "message"),
    [
        ("", (), "needs a scenario"),
        ('@pytest.mark.nefil("none.toml")', (), "none.toml"),
        ('@pytest.mark.nefil("sigma51")', (), "Did you mean 'sigma512'"),
        ('@pytest.mark.nefil("tone.toml", sed=1)', (), "Did you mean 'seed'"),
        ('@pytest.mark.nefil("tone.toml")', ("--nefil-target=modle",), "unknown target 'modle'"),
        ('@pytest.mark.nefil("tone.toml")', ("-o", "nefil_target=simm"), "unknown target 'simm'"),
    ],
)
def test_a_mistake_is_one_message(run, pytester, marker, flags, message):
    pytester.makefile(".toml", tone=TONE)
    source = f"import pytest\n{marker}\ndef test_it(nefil_device): pass"
    pytester.makepyfile(**{f"test_{pytester.path.name}": source})  # Modules stay loaded.
    result = run(*flags)
    result.assert_outcomes(errors=1)
    assert message in result.stdout.str()
    assert "pytest_plugin.py" not in result.stdout.str()

import shutil
import tracemalloc

import numpy as np
import pytest

import nefil
from nefil.chip import chip_names, find_chip
from nefil.overrides import scenario_from
from nefil.scenario import program_of
from nefil.targets.fit import stimulus_for
from nefil.verify.audit import audit
from nefil_gateware.stimulus.spec import BASIC_SOURCES, DEFAULT_TONES, StimulusSpec
from support import faults
from support.faults import AUDIT
from support.runs import record

SCENARIO = ("--scenario", AUDIT, "--channels", 12, "--seconds", 0.2)


def test_the_scenario_fits_a_plain_build():
    registers = program_of(nefil.Scenario.load(AUDIT)).registers
    assert stimulus_for(registers) == StimulusSpec(DEFAULT_TONES, BASIC_SOURCES)


def test_a_run_folder_passes_beyond_the_scenarios_length(cli, bench):
    done = cli("verify", bench.run, *SCENARIO, "--json")
    wanted = {"passed": True, "findings": [], "mode": "exact", "samples": 45_000}
    assert (done.status, {key: done.json[key] for key in wanted}) == (0, wanted)


def test_a_raw_file_needs_no_flags_and_fails_with_its_findings(cli, bench):
    steps, _ = faults.swap(bench.steps[:4000], [3, 7])
    faults.gap(steps, 2000, 1)[0][100:].tofile("theirs.dat")
    done = cli("verify", "theirs.dat", *SCENARIO, "--json")
    assert (done.status, done.json["passed"], done.json["first_sample"]) == (1, False, 100)
    swap, gap = done.json["findings"]
    assert (swap["kind"], swap["channels"]) == ("swap", [3, 7])
    assert (gap["kind"], gap["first_sample"], gap["count"]) == ("gap", 2000, 1)
    assert "channels" not in gap
    assert (
        "1 from sample 2,000 (1,900 in the file)" in cli("verify", "theirs.dat", *SCENARIO).stdout
    )


def test_a_jump_in_the_timestamps_is_audited_and_not_refused(cli, bench, tmp_path):
    shutil.copytree(bench.run / "recording", "theirs")
    [folder] = tmp_path.glob("theirs/**/continuous/*signal")
    faults.gap(bench.steps, 500, 64)[0].tofile(folder / "continuous.dat")
    np.save(folder / "sample_numbers.npy", np.delete(np.arange(14_000), slice(500, 564)))
    [gap] = cli("verify", "theirs", *SCENARIO, "--reference", bench.run, "--json").json["findings"]
    assert (gap["kind"], gap["first_sample"], gap["count"]) == ("gap", 500, 64)


@pytest.mark.parametrize(
    ("flags", "why"),
    [(("--seed", 2), "no part of it"), (("--set", "signal.1.frequency=900"), "its noise is")],
)
def test_another_scenario_is_one_message(cli, bench, flags, why):
    bench.steps[:4000].tofile("theirs.dat")
    done = cli("verify", "theirs.dat", *SCENARIO, *flags, "--json")
    assert (done.status, list(done.json)) == (2, ["error"])
    assert f"not a recording of this scenario: {why}" in done.json["error"]


def test_bad_input_names_its_cause(cli, bench):
    bench.steps[:20].tofile("short.dat")
    for words, cause in [
        (("none.dat", *SCENARIO), "no such file"),
        (("short.dat",), "--scenario"),
        (("short.dat", *SCENARIO), "too few"),
        (("short.dat", *SCENARIO, "--input-rate", "fast"), "--input-rate"),
        (("short.dat", *SCENARIO, "--input-rate", 30), "too far"),
        (("short.dat", *SCENARIO, "--reference", "."), "compared with itself"),
        (("short.dat", *SCENARIO, "--reference", "nowhere"), "not a run folder"),
        (("short.dat", *SCENARIO, "--seed", 2, "--reference", bench.run), "`seed` differs"),
    ]:
        done = cli("verify", *words)
        assert (done.status, cause in done.stderr) == (2, True), done.stderr


def test_memory_does_not_grow_with_the_recording(bench):
    def peak_bytes(rows):
        values = bench.all_steps[:rows]
        tracemalloc.start()
        try:
            assert bench.audit(values).passed
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # The further rows would take 700 kB as int16.
    assert peak_bytes(45_000) < peak_bytes(15_000) + 200_000


@pytest.mark.parametrize("chip", chip_names())
def test_every_chip_is_audited(chip, tmp_path):
    channels = min(find_chip(chip).design.max_channels, 12)
    scenario = scenario_from(AUDIT, {"chip": chip, "channels": channels})
    scenario = scenario.replace(seconds=1500 / scenario.rate_hz)
    steps, swap = faults.swap(record(scenario).steps, [1, 2], at=300)
    steps, gap = faults.gap(steps, 1000, 1)
    steps[100:].tofile(tmp_path / "theirs.dat")
    result = audit(tmp_path / "theirs.dat", scenario)
    assert (result.mode, result.first_sample) == ("exact", 100)
    assert faults.unnamed(result.findings, [swap, gap], slack=3) == []

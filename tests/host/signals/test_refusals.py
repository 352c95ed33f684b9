"""What the stimulus cannot play is refused before any build, with the cause."""

import json

import numpy as np
import probeinterface
import pytest

import nefil
from nefil.chip import find_chip
from nefil.scenario import program_of
from nefil.targets.fit import check_fit, emulator_for, stimulus_named
from nefil_soc.build_spec import BuildSpec
from support.preparation import signal
from support.runs import sigma512, sine


@pytest.mark.parametrize(
    ("signals", "keys", "said"),
    [
        ([signal("spikes", units=385)], {}, "units.*1 to 384"),
        ([signal("spikes", units=200)] * 2, {"channels": 512}, "400 units.*holds 384"),
        ([signal("spikes", units=100)], {}, "close to channel.*can play 12"),
        ([signal("spikes", rate=480)], {}, "rate.*450 Hz at most"),
        ([signal("spikes", refractory="1 ms")], {}, "cannot overlap itself"),
        ([signal("spikes", amplitude="3 mV", unit_spread=1)], {}, "3.9 mV is the most"),
        ([signal("spikes", rate=200), signal("trials")], {}, "cannot fire at.*rate_gain"),
        ([sine(100, 1e-6)] * 17, {}, "more than 16 tones"),
        ([signal("lfp", rhythms=list(range(1, 18)))], {}, "more than 16 tones"),
        ([signal("pulses")] * 5, {}, "holds 4 signals"),
        ([signal("chirp")] * 2, {}, "only 1 of the kind chirp"),
        ([signal("trials", duration="1 us")], {}, "TTL line needs a sample"),
        ([signal("trials", duration=1)], {}, "does not fit in the period"),
        ([signal("pulses", width="1 us")], {}, "shorter than a tick"),
        ([signal("pulses", amplitude=0.3), signal("motion", amplitude=0.3)], {}, "could add up"),
        ([signal("offset", level=0.49), signal("lfp", rms=0.01)], {}, "could add up"),
        ([signal("offset", level=0.499), signal("spikes", amplitude=3e-3)], {}, "could add up"),
        ([signal("current", amplitude="90 nA")], {"electrode": {"preset": "bare"}}, "could add up"),
        ([signal("offset", drift="0.1 V/s")], {"seconds": 6}, "after 5 s the drift"),
        ([signal("current")], {}, r"needs an \[electrode\]"),
        ([], {"electrode": {"open": "1", "shorted": "0-2"}}, "both open and shorted"),
        ([], {"electrode": {"open": "12"}}, "electrode: open"),
        ([], {"changes": [{"at": 0.01}, {"at": 0.005}]}, "change.1: at: give 0.01 s or later"),
        ([], {"changes": [{"at": 0.01, "edit": {"0": {}}}]}, "there is no signal '0'"),
        ([], {"changes": [{"at": 0.01, "settings": {"gain": 7}}]}, "change.0.*gain"),
        ([], {"changes": [{"at": 0.01, "signal": [sine(9, 0.3)] * 2}]}, "change.0.*could add up"),
    ],
)
def test_a_scenario_beyond_the_stimulus_is_refused(signals, keys, said):
    with pytest.raises(nefil.InputError, match=said):
        sigma512(*signals, **keys)


def test_a_change_beyond_the_range_is_refused_and_the_run_goes_on():
    with nefil.connect(sigma512(sine(100, "1 mV"), ideal=True), "model") as device:
        with pytest.raises(nefil.InputError, match="could add up"):
            device.set(signals=[sine(100, 0.3)] * 2)
        assert device.record().microvolts.max() == pytest.approx(1000, rel=0.01)


def test_a_small_build_is_refused_with_the_command_that_would_serve():
    chip = find_chip("sigma512")
    built = BuildSpec(emulator_for(chip, 16, stimulus_named(1, "noise")), board="ulx3s")
    scenario = sigma512(signal("spikes"), signal("lfp", rhythms=[8, 40]))
    command = (
        "nefil build sigma512 --board ulx3s --channels 16 --tones 2 --sources noise,spikes,lfp"
    )
    with pytest.raises(nefil.InputError, match=f"no spikes.*1 tones a channel, not 2.*{command}"):
        check_fit(built, "sigma512", 12, program_of(scenario).registers)


@pytest.fixture
def probe(tmp_path):
    path = tmp_path / "probe.json"
    probeinterface.write_probeinterface(path, probeinterface.generate_linear_probe(12))
    return path


def test_a_probe_that_does_not_match_the_channels_exits_2(cli, probe, tmp_path):
    (tmp_path / "s.toml").write_text('chip = "sigma512"\nchannels = 16\nprobe = "probe.json"')
    done = cli("run", "s.toml")
    assert (done.status, done.stdout) == (2, "")
    assert "wires 12 contacts, and the scenario has 16 channels" in done.stderr


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"device_channel_indices": [*range(11), 12]}, "needs exactly one contact"),
        ({"device_channel_indices": [*range(11), -1]}, "wires 11 contacts"),
        ({"si_units": "inch"}, "not a probeinterface"),
        ({"contact_positions": [[0, 0]] * 12}, "not a probeinterface"),
        ({"contact_positions": [[0, n or np.nan] for n in range(12)]}, "finite coordinates"),
    ],
)
def test_a_faulty_probe_is_refused(probe, keys, said):
    tables = json.loads(probe.read_text())
    tables["probes"][0] |= keys
    probe.write_text(json.dumps(tables))
    with pytest.raises(nefil.InputError, match=f"probe: .*{said}"):
        sigma512(probe=probe)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_probe_saved_on_windows_reads_the_same(probe, encoding):
    probe.write_text(probe.read_text(), encoding=encoding, newline="\r\n")
    assert program_of(sigma512(probe=probe)).positions_um[11].tolist() == [0, 220]


@pytest.mark.parametrize(
    ("array", "said"),
    [
        (np.ones((2, 40, 4, 2)), "Give waveforms × samples"),
        (np.outer(np.hanning(40), np.arange(1, 21)) + 0.1, "not samples × waveforms"),
        ((32768 - 900 * np.hanning(40)).astype(np.uint16), "baseline"),
        (np.zeros((2, 40)), "all zeros"),
        (np.full(40, np.nan), "finite"),
        (np.array(["a", "b", "c"]), "finite real numbers"),
        (np.array([None] * 9), "cannot be read"),
        (np.tile(np.hanning(60), (100, 1)), "2048 in all"),
        (np.hanning(600), "128 each"),
    ],
)
def test_faulty_waveforms_are_refused(tmp_path, array, said):
    np.save(tmp_path / "w.npy", array)
    with pytest.raises(nefil.InputError, match=f"waveforms: .*{said}"):
        sigma512(signal("spikes", units=100, waveforms=tmp_path / "w.npy"), channels=256)


def test_a_build_without_noise_runs_sigma512_only_when_it_is_ideal():
    built = BuildSpec(emulator_for(find_chip("sigma512"), 12, stimulus_named(1, "none")), "ulx3s")
    check_fit(built, "sigma512", 12, program_of(sigma512(ideal=True)).registers)
    with pytest.raises(nefil.InputError, match=r"only with --ideal.*--sources noise$"):
        check_fit(built, "sigma512", 12, program_of(sigma512()).registers)

import json
from datetime import UTC, datetime

import numpy as np
import pyedflib
import pynwb
import pytest
from spikeinterface.core import NumpyRecording, append_recordings
from spikeinterface.extractors.mdaextractors import MdaRecordingExtractor

from nefil import InputError
from nefil.formats import open_source
from nefil.lab import extras
from support.runs import recorded_steps

STEPS = np.random.default_rng(1).integers(-500, 500, (600, 4), np.int16)


def everything(path, **options):
    source = open_source(path, **options)
    return source.rate_hz, source.read(0, source.samples)


def assert_reads(path, rate_hz, wanted_uv, **options):
    found_hz, found_uv = everything(path, **options)
    assert found_hz == pytest.approx(rate_hz)
    np.testing.assert_allclose(found_uv, wanted_uv, rtol=1e-6, atol=1e-6)


def spikeglx(folder, steps, trigger=0, band="ap"):
    """A Neuropixels 1.0 probe's first channels and its sync word. AP gain is 500, and LF 250."""
    count, is_ap = steps.shape[1], band == "ap"
    path = folder / f"mouse_g0_t{trigger}.imec0.{band}.bin"
    np.column_stack([steps, np.full(len(steps), 64)]).astype("<i2").tofile(path)
    first = 0 if is_ap else 384
    names = "".join(f"({band.upper()}{n};{first + n}:{n})" for n in range(count))
    meta = {
        "typeThis": "imec",
        "fileName": f"D:/data/{path.name}",
        "fileSizeBytes": path.stat().st_size,
        "firstSample": trigger * 10_000,
        "imSampRate": 30_000 if is_ap else 2500,
        "imAiRangeMax": 0.6,
        "imAiRangeMin": -0.6,
        "imDatPrb_type": 0,
        "imDatPrb_pn": "NP1000",
        "imDatPrb_sn": 1,
        "nSavedChans": count + 1,
        "acqApLfSy": "384,384,1",
        "snsApLfSy": f"{count},0,1" if is_ap else f"0,{count},1",
        "snsSaveChanSubset": f"{first}:{first + count - 1},768",
        "~imroTbl": "(0,384)" + "".join(f"({n} 0 0 500 250 1)" for n in range(384)),
        "~snsChanMap": f"(384,384,1){names}(SY0;768:768)",
    }
    path.with_suffix(".meta").write_text("".join(f"{k}={v}\n" for k, v in meta.items()))
    return path


def nwb(path, *names, **timing):
    file = pynwb.NWBFile("test", "1", datetime.now(UTC))
    group = file.create_electrode_group("g", "g", "CA1", file.create_device(name="d"))
    for _ in range(4):
        file.add_electrode(group=group, location="CA1")
    for name in names:
        series = pynwb.ecephys.ElectricalSeries(
            name=name,
            data=STEPS,
            electrodes=file.create_electrode_table_region([0, 1, 2, 3], "all"),
            conversion=0.5e-6,
            channel_conversion=[1.0, 2.0, 3.0, 4.0],
            offset=-30e-6,
            **timing,
        )
        file.add_acquisition(series)
    with pynwb.NWBHDF5IO(path, "w") as writer:
        writer.write(file)
    return path


def edf(path, units, rates_hz=(200,) * 4):
    """The steps −512 to 511 span 0 to 2046 of each channel's unit."""
    ends = {"digital_min": -512, "digital_max": 511, "physical_min": 0, "physical_max": 2046}
    with pyedflib.EdfWriter(str(path), 4) as writer:
        pairs = zip(units, rates_hz, strict=True)
        writer.setSignalHeaders([ends | {"dimension": u, "sample_frequency": r} for u, r in pairs])
        columns = zip(STEPS.T, rates_hz, strict=True)
        writer.writeSamples([each[: 3 * r].astype(np.int32) for each, r in columns], digital=True)
    return path


def test_spikeglx_is_read_by_band_and_trigger_without_its_sync_word(tmp_path):
    first, slow = spikeglx(tmp_path, STEPS), spikeglx(tmp_path, STEPS[:50], band="lf")
    step_uv = 0.6e6 / 512 / 500
    for path in (tmp_path, first, first.with_suffix(".meta")):
        assert_reads(path, 30_000, STEPS * step_uv)
    assert_reads(slow, 2500, STEPS[:50] * 2 * step_uv)
    second, _ = spikeglx(tmp_path, -STEPS, 1), spikeglx(tmp_path, STEPS[:50], 1, "lf")
    assert_reads(second, 30_000, -STEPS * step_uv)
    with pytest.raises(InputError, match="2 segments"):
        open_source(tmp_path)


def test_a_bin_file_that_is_described_in_full_is_still_raw(tmp_path):
    path = spikeglx(tmp_path, STEPS)
    assert everything(path, rate_hz=1000, channels=5)[1][0].tolist() == [*STEPS[0], 64]


def test_nwb_is_read_with_each_channels_gain_and_the_offset(tmp_path):
    wanted_uv = STEPS * [0.5, 1, 1.5, 2] - 30
    assert_reads(nwb(tmp_path / "a.nwb", "raw", rate=2e4), 2e4, wanted_uv)
    assert_reads(
        nwb(tmp_path / "b.nwb", "raw", timestamps=5 + np.arange(600) / 1e3), 1e3, wanted_uv
    )


def test_nwb_with_a_gap_or_two_series_is_refused(tmp_path):
    times_s = (np.arange(600) + 2 * (np.arange(600) >= 250)) / 1e3
    with pytest.raises(InputError, match="a gap: at sample 250"):
        open_source(nwb(tmp_path / "a.nwb", "raw", timestamps=times_s))
    with pytest.raises(InputError, match="2 streams: acquisition/left, acquisition/right"):
        open_source(nwb(tmp_path / "b.nwb", "left", "right", rate=2e4))


def test_edf_is_read_in_its_own_units_without_what_is_no_voltage(tmp_path):
    path = edf(tmp_path / "a.EDF", ["uV", "degC", "mV", "nV"])
    assert_reads(path, 200, (STEPS[:, [0, 2, 3]] + 512) * 2 * [1, 1e3, 1e-3])
    assert open_source(path).notes == ["These channels are no voltages, and were left out: 1."]
    with pytest.raises(InputError, match="2 streams"):
        open_source(edf(tmp_path / "b.edf", ["uV"] * 4, (200, 200, 200, 10)))


@pytest.fixture
def saved(tmp_path):
    recording = NumpyRecording((STEPS + 1000).astype(np.uint16), 25_000)
    recording.set_channel_gains(0.25)
    recording.set_channel_offsets(-250.0)
    with pytest.warns(UserWarning, match="provenance"):
        return recording.save(folder=tmp_path / "saved", progress_bar=False)


def test_spikeinterfaces_own_folders_are_read(saved, tmp_path):
    assert_reads(tmp_path / "saved", 25_000, STEPS / 4)
    saved.save(folder=tmp_path / "saved.zarr", format="zarr", progress_bar=False)
    assert_reads(tmp_path / "saved.zarr", 25_000, STEPS / 4)


def test_any_chain_of_steps_is_read_from_its_dump(saved, tmp_path):
    chain = saved.select_channels(saved.channel_ids[[3, 1]]).frame_slice(100, 400)
    chain.dump_to_json(tmp_path / "chain.json", relative_to=tmp_path)
    assert_reads(tmp_path / "chain.json", 25_000, STEPS[100:400, [3, 1]] / 4)
    append_recordings([saved, saved]).dump_to_json(tmp_path / "two.json")
    with pytest.raises(InputError, match="2 segments"):
        open_source(tmp_path / "two.json")


def test_a_dump_can_name_only_spikeinterfaces_classes(tmp_path):
    dump = {
        "class": "collections.OrderedDict",
        "kwargs": {},
        "version": "1",
        "relative_paths": False,
    }
    (tmp_path / "a.json").write_text(json.dumps(dump))
    with pytest.raises(InputError, match="not one of SpikeInterface's classes"):
        open_source(tmp_path / "a.json")


def test_a_format_with_no_scale_needs_one(tmp_path):
    for name, traces in (("steps", STEPS), ("volts", (STEPS * 1e-6).astype(np.float32))):
        recording = NumpyRecording(traces, 30_000)
        recording.set_dummy_probe_from_locations(np.arange(8).reshape(4, 2) * 20)
        MdaRecordingExtractor.write_recording(recording, tmp_path / name, progress_bar=False)
    with pytest.raises(InputError, match=r"does not state its µV per unit.*--input-scale"):
        open_source(tmp_path / "steps")
    with pytest.raises(InputError, match="looks like volts"):
        open_source(tmp_path / "volts")
    assert_reads(tmp_path / "steps", 30_000, STEPS * 0.195, scale_uv=0.195)
    assert_reads(tmp_path / "volts", 30_000, STEPS, scale_uv=1e6)


@pytest.mark.parametrize("name", ["a.nwb", "a.edf", "a.json", "a.meta", "a.ns5", "a.plx", "a.xml"])
def test_a_file_that_is_not_what_its_name_says_is_bad_input(tmp_path, name):
    (tmp_path / name).write_text("1, 2, 3\n" * 99)
    with pytest.raises(InputError, match=name):
        open_source(tmp_path / name)


def test_the_command_gives_the_same_bytes_as_from_a_raw_file(cli, tmp_path):
    STEPS.tofile("plain.dat")
    plain = "plain.dat", "--input-rate", 30_000, "--input-channels", 4, "--input-scale", 2.34375
    for out, words in (("a", [spikeglx(tmp_path, STEPS)]), ("b", plain)):
        assert cli("run", "sigma512", "--target=model", "--out", out, "--input", *words).status == 0
    np.testing.assert_array_equal(*(recorded_steps(tmp_path / out, 4) for out in "ab"))


def test_without_spikeinterface_the_command_says_how_to_get_it(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    done = cli("run", "sigma512", "--input", spikeglx(tmp_path, STEPS))
    assert done.status == 3
    assert 'pip install "nefil[spikeinterface]"' in done.stderr

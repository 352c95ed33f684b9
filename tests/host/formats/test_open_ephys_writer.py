import numpy as np
import pytest
from spikeinterface.extractors import read_openephys, read_openephys_event

from nefil.formats import growing_npy, open_ephys_writer, open_source
from nefil.formats.open_ephys_writer import OpenEphysWriter
from nefil.formats.stream_info import StreamInfo

SIGNAL = StreamInfo("signal", 20e3, (10, 0, 2), 0.25)
LFP = StreamInfo("lfp", 1250.0, range(3), 2.0)


def test_spikeinterface_reads_rate_microvolts_and_channel_order(tmp_path, codes):
    with OpenEphysWriter(tmp_path, [SIGNAL]) as writer:
        writer.append("signal", codes[:100])
        writer.append("signal", codes[:0])
        writer.append("signal", np.asfortranarray(codes[100:]))
    recording = read_openephys(tmp_path, load_sync_timestamps=True)
    assert recording.sampling_frequency == 20e3
    assert list(recording.channel_ids) == ["CH10", "CH0", "CH2"]
    np.testing.assert_array_equal(recording.get_traces(return_in_uV=True), codes * 0.25)
    np.testing.assert_array_equal(recording.get_times(), np.arange(384) / 20e3)


def test_each_stream_has_its_own_rate_and_step(tmp_path, codes):
    with OpenEphysWriter(tmp_path, [SIGNAL, LFP]) as writer:
        writer.append("signal", codes)
        name = "Record Node 101#nefil-100."
        assert read_openephys(tmp_path, stream_name=name + "signal").get_num_samples() == 384
        writer.append("lfp", codes[:24])
    lfp = read_openephys(tmp_path, stream_name=name + "lfp")
    assert lfp.sampling_frequency == 1250
    np.testing.assert_array_equal(lfp.get_traces(return_in_uV=True), codes[:24] * 2.0)
    np.testing.assert_array_equal(open_source(tmp_path).read(0, 384), codes * 0.25)


def test_marks_become_ttl_pulses(tmp_path, codes):
    with OpenEphysWriter(tmp_path, [SIGNAL]) as writer:
        writer.append("signal", codes)
        for edge in ((0, 20, True), (2, 40, True), (0, 60, False), (2, 240, False)):
            writer.mark(*edge)
    events = read_openephys_event(tmp_path).get_events(channel_id="TTL")
    assert events["time"] == pytest.approx([0.001, 0.002])
    assert events["duration"] == pytest.approx([0.002, 0.010])
    assert list(events["label"]) == ["1", "3"]
    assert np.load(next(tmp_path.rglob("full_words.npy"))).tolist() == [1, 5, 4, 0]


def test_the_folder_opens_between_any_two_writes(tmp_path, codes, monkeypatch):
    lengths = []

    def watched(write):
        def write_and_look(*arguments):
            write(*arguments)
            traces = read_openephys(tmp_path).get_traces()
            np.testing.assert_array_equal(traces, codes[: len(traces)])
            lengths.append(len(traces))
            # The GUI counts the edges by one file's size, and then reads the other.
            [ttl] = tmp_path.rglob("TTL")
            numbers, states = (ttl / f"{name}.npy" for name in ("sample_numbers", "states"))
            assert (numbers.stat().st_size - 128) // 8 <= (states.stat().st_size - 128) // 2

        return write_and_look

    with OpenEphysWriter(tmp_path, [SIGNAL]) as writer:
        monkeypatch.setattr(growing_npy, "publish", watched(growing_npy.publish))
        monkeypatch.setattr(open_ephys_writer, "append", watched(open_ephys_writer.append))
        writer.append("signal", codes[:100])
        writer.mark(0, 10, True)
        writer.mark(0, 20, False)
        writer.append("signal", codes[100:])
    assert lengths == [100] * 21 + [384] * 6


def test_each_stream_has_the_sync_message_that_the_matlab_tools_look_up(tmp_path):
    OpenEphysWriter(tmp_path, [SIGNAL, LFP]).close()
    assert next(tmp_path.rglob("sync_messages.txt")).read_bytes() == (
        b"Start Time for nefil (100) - signal @ 20000 Hz: 0\r\n"
        b"Start Time for nefil (100) - lfp @ 1250 Hz: 0\r\n"
    )


def test_the_folder_opens_after_half_a_frame(tmp_path, codes):
    with OpenEphysWriter(tmp_path, [SIGNAL]) as writer:
        writer.append("signal", codes)
    with next(tmp_path.rglob("continuous.dat")).open("ab") as file:
        file.write(bytes(4))
    np.testing.assert_array_equal(read_openephys(tmp_path).get_traces(), codes)


def test_npy_headers_have_the_size_that_the_gui_assumes(tmp_path, codes):
    with OpenEphysWriter(tmp_path, [SIGNAL]) as writer:
        writer.append("signal", codes)
    sizes = [file.stat().st_size - np.load(file).nbytes for file in tmp_path.rglob("*.npy")]
    assert sizes == [128] * 6


def test_samples_of_another_type_or_shape_are_refused(tmp_path, codes):
    with OpenEphysWriter(tmp_path, [SIGNAL]) as writer:
        for wrong in (codes.astype(float), codes.T, codes[0]):
            with pytest.raises(ValueError, match="takes int16 samples × 3"):
                writer.append("signal", wrong)


def test_a_recording_is_never_overwritten(tmp_path, codes):
    with OpenEphysWriter(tmp_path, [SIGNAL]) as writer:
        writer.append("signal", codes)
    with pytest.raises(FileExistsError):
        OpenEphysWriter(tmp_path, [SIGNAL])
    assert open_source(tmp_path).samples == 384

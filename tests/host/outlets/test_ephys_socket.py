"""The client here does as the plugin does, and shares no code with the sender."""

import json
import re
import socket
import struct
import subprocess
import time
from types import SimpleNamespace

import numpy as np
import pytest

import nefil
from nefil.formats import open_source
from nefil.outlets.ephys_socket import EphysSocket
from nefil.outlets.feeds import LiveFeed
from nefil.recording import Recording
from nefil.scenario import changed
from support.browser import viewed
from support.cli import NEFIL
from support.tapped import run_tapped

TYPES = ["u1", "i1", "<u2", "<i2", "<i4", "<f4", "<f8"]
AMPLITUDES_UV = [100, 250, 400, 550]
TONES = [
    {"kind": "sine", "channels": str(n), "frequency": 300 + 200 * n, "amplitude": size_uv * 1e-6}
    for n, size_uv in enumerate(AMPLITUDES_UV)
]


class Plugin:
    def __init__(self, port, scale=1.0):
        self._link = socket.create_connection(("127.0.0.1", port), timeout=120)
        self._file, self._scale = self._link.makefile("rb"), scale
        self.format = None
        self._packet()  # It learns the format from the first, and throws it away.

    def _packet(self):
        if not (header := self._file.read(22)):
            return None
        offset, size, kind, element, channels, samples = fields = struct.unpack("<iihiii", header)
        self.format = self.format or fields
        assert (fields, offset, size) == (self.format, 0, channels * samples * element)
        assert np.dtype(TYPES[kind]).itemsize == element
        raw = np.frombuffer(self._file.read(size), TYPES[kind]).reshape(channels, samples)
        return self._scale * raw.T

    def read_uv(self, packets=10**6):
        """So many packets, or all up to the end. Then it hangs up."""
        with self._link, self._file:
            parts = []
            while len(parts) < packets and (part := self._packet()) is not None:
                parts.append(part)
        return np.concatenate(parts)


def must_be_a_stretch_of(recorded_uv, received_uv):
    for start in np.flatnonzero(np.abs(recorded_uv - received_uv[0]).max(axis=1) < 1e-3):
        there_uv = recorded_uv[start : start + len(received_uv)]
        if there_uv.shape == received_uv.shape and np.abs(there_uv - received_uv).max() < 1e-3:
            return
    raise AssertionError("what was received is not a stretch of the recording")


def test_a_client_gets_each_channels_microvolts_and_can_reconnect(tmp_path):
    signals = [*TONES, {"kind": "noise", "rms": "5 uV"}]  # So that no two packets are alike.
    (tmp_path / "s.toml").write_text(
        nefil.Scenario("sigma512", channels=4, seconds=600, signals=signals).to_toml()
    )
    words = "run s.toml --target model --ideal --out run --ephys-socket 0 --ephys-scale 0.195"
    command = [*NEFIL, *words.split()]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as run:
        try:
            advice = r"port (\d+), frequency 30000, scale 0.195, offset 0"
            port = int(re.search(advice, run.stderr.readline())[1])
            began_s = time.monotonic()
            first, second = ((p := Plugin(port, 0.195), p.read_uv(60)) for _ in range(2))
            took_s = time.monotonic() - began_s
        finally:
            run.kill()
    assert first[0].format == second[0].format
    assert took_s > 1.1
    source = open_source(tmp_path / "run")
    assert source.samples / source.rate_hz < took_s + 2
    recorded_uv = source.read(0, source.samples)
    for _, received_uv in (first, second):
        must_be_a_stretch_of(recorded_uv, received_uv)
    spectrum_uv = np.abs(np.fft.rfft(second[1], axis=0))[1:] * 2 / len(second[1])
    assert (spectrum_uv.argmax(axis=0) + 1) / 0.6 == pytest.approx([300, 500, 700, 900])
    assert spectrum_uv.max(axis=0) == pytest.approx(AMPLITUDES_UV, rel=0.03)


@pytest.fixture(scope="module")
def streamed(tmp_path_factory):
    """A run whose gain falls to a tenth, and what a client got that was there from the start."""
    folder, feed = tmp_path_factory.mktemp("streamed"), LiveFeed([1, 3])
    scenario = nefil.Scenario(
        "sigma512", channels=4, saved_channels="1,3", seconds=0.2, signals=TONES
    )

    def lower_gain(block, run):
        run.change(lambda now: changed(now, {"settings": {"gain": 5}, "signals": None}))

    with EphysSocket(feed, 30e3, 0) as outlet:
        plugin = Plugin(outlet.port)
        run_tapped(scenario, folder, feed, lower_gain)
    return folder, plugin.read_uv()


def test_a_change_of_gain_leaves_the_scale_true(streamed):
    source, received_uv = open_source(streamed[0]), streamed[1]
    half_step_uv = source.scales_uv[0] / 2
    np.testing.assert_allclose(received_uv, source.read(0, 6000), atol=half_step_uv + 1e-3)


def test_a_finished_run_plays_from_its_start_for_each_client(streamed):
    folder = streamed[0]
    with viewed("view", folder, "--ephys-socket", 0, "--json") as (process, _):
        port = json.loads(process.stdout.readline())["ephys_socket"]
        for _ in range(2):
            np.testing.assert_allclose(Plugin(port).read_uv(), open_source(folder).read(300, 6000))
    assert process.returncode == 0


def test_a_client_that_stops_reading_is_cut_off_and_the_run_says_so():
    feed, run = LiveFeed([0]), SimpleNamespace(result=SimpleNamespace(paced=True, warnings=[]))
    stalled = feed.blocks_uv()
    next(stalled)
    for second in range(5):
        feed(Recording(np.ones((1000, 1), np.int16), 1.0, 1000.0, 1000 * second, []), run)
    assert ["cut off" in each for each in run.result.warnings] == [True]
    assert list(stalled) == []

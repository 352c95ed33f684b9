import numpy as np

import nefil
from nefil.targets.sim import SimWire
from support.runs import SMALL, TONES, busy, record


def pins_by_clock(path):
    """Each pin's level at every clock, from a dump whose shortest step is one clock."""
    names, changes, now_ps = {}, [], 0
    for words in map(str.split, path.read_text().splitlines()):
        if words[0] == "$var":
            names[words[3]] = words[4]
        elif words[0].startswith("#"):
            now_ps = int(words[0][1:])
        elif words[0].startswith("b"):
            changes.append((now_ps, names[words[1]], int(words[0][1:], 2)))
    steps_ps = np.diff(sorted({time_ps for time_ps, *_ in changes}))
    clock_ps = steps_ps[steps_ps < 1.5 * steps_ps.min()].mean()
    levels = {name: np.zeros(round(now_ps / clock_ps) + 1, int) for name in names.values()}
    for name, level in levels.items():
        clocks, values = np.array([(round(t / clock_ps), v) for t, n, v in changes if n == name]).T
        level[:] = values[np.searchsorted(clocks, np.arange(len(level)), "right") - 1]
    return levels


def test_the_waveform_holds_every_word_of_the_lanes_and_every_frame(cli, tmp_path):
    done = cli("run", TONES, "--channels", SMALL, "--seconds", 0.001, "--waveform", "--out", "r")
    assert done.status == 0
    pins = pins_by_clock(tmp_path / "r/pins.vcd")
    frames = np.count_nonzero(np.diff(pins["sync"]))
    assert frames > 60
    for lane in ("lane0", "lane1"):
        words = pins[lane][pins["strobe"] == 1].reshape(-1, 8)
        bits = words[:, :1] >> np.arange(4) & 1
        assert len(words) == frames * SMALL // 4
        assert (bits[:, 1] != bits[:, 2]).all()
        markers = np.flatnonzero(bits[:, 0] != bits[:, 1])
        assert np.array_equal(markers, np.arange(frames) * SMALL // 4)


def test_a_triggered_run_waits_for_a_rise(monkeypatch):
    receive, full_packets = SimWire.receive, []

    def triggering(wire, batch):
        count = receive(wire, batch)
        full_packets.append((batch.sizes[:count] > 1000).sum())
        wire.simulator.set_trigger(len(full_packets) >= 200)
        return count

    scenario = busy(seconds=0.002)
    with nefil.connect(scenario, triggered=True) as device:
        monkeypatch.setattr(SimWire, "receive", triggering)
        recording = device.record()
    assert sum(full_packets[:200]) == 0 < sum(full_packets)
    assert np.array_equal(recording.steps, record(scenario).steps)

"""The simulated SoC against the model. A word that differs raises from ``record``."""

import numpy as np

import nefil
from support.preparation import every_kind, signal
from support.runs import record, stalled_link


def test_every_kind_at_once_gives_the_models_words(tmp_path):
    np.save(tmp_path / "in.npy", np.random.default_rng(1).normal(0, 20, (400, 2)))
    replay = signal("replay", file=str(tmp_path / "in.npy"), rate="20 kHz", scale=1)
    scenario = every_kind(replay, seconds=0.03)
    with stalled_link(seed=3, longest_clocks=3000):
        on_sim = record(scenario, "sim")
    assert np.array_equal(on_sim.steps, record(scenario).steps)
    assert on_sim.microvolts.std(axis=0)[0] > 100


def test_ticks_wait_for_more_units_than_they_have_clocks():
    many = [signal("spikes", units=12, rate=200, channels=str(n)) for n in range(12)]
    scenario = every_kind(seconds=0.01).replace(signals=many)
    assert np.array_equal(record(scenario, "sim").steps, record(scenario).steps)


def test_sources_come_go_and_change_as_in_the_model():
    scenario = every_kind()
    signals = scenario.to_tables()["signal"]
    with nefil.connect(scenario, "sim") as device:
        parts = [device.record("3 ms")]
        for change in (
            lambda: device.set_signal(4, units=9),
            lambda: device.set_signal(4, units=15),
            lambda: device.set(gain=20),
            lambda: device.set(signals=[]),
            lambda: device.set(signals=signals),
            lambda: (device.set(signals=[]), device.set(signals=signals[::-1])),
        ):
            change()
            parts.append(device.record("3 ms"))
        history = device.history
    again = record(history)
    assert len(history.changes) == 7
    assert np.allclose(
        np.vstack([part.microvolts for part in parts]), again.microvolts, atol=again.step_uv * 0.51
    )
    early = history.replace(seconds="11 ms", changes=history.to_tables()["change"][:3])
    assert np.array_equal(record(early, "sim").steps, record(early).steps)

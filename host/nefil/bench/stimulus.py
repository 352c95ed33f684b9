"""Spikes and noise with no chip, beside SpikeInterface's generator."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from nefil.bench.work import NotRunError, Trial, per_second
from nefil.model.shared import SharedModel
from nefil.model.stimulus import StimulusModel
from nefil.scenario import Scenario, program_of

_PLAN_TICKS, _BLOCK_TICKS = 6000, 500


@contextmanager
def own(scenario: Scenario) -> Iterator[Trial]:
    program = program_of(scenario)
    plans = round(scenario.seconds * program.tick_rate_hz / _PLAN_TICKS)

    def job() -> None:
        shared = SharedModel(program.registers)
        stimulus = StimulusModel(range(scenario.channels), program.registers)
        for first in range(0, plans * _PLAN_TICKS, _PLAN_TICKS):
            plan = shared.plan(first, _PLAN_TICKS)
            for tick in range(first, first + _PLAN_TICKS, _BLOCK_TICKS):
                stimulus.run(plan, tick, _BLOCK_TICKS)

    yield per_second(plans * _PLAN_TICKS / program.tick_rate_hz, job)


@contextmanager
def spikeinterface(scenario: Scenario) -> Iterator[Trial]:
    """With as many channels, units, spikes and samples, read a second at a time."""
    if not find_spec("spikeinterface"):
        raise NotRunError('SpikeInterface is missing: pip install "nefil[bench]"')
    from spikeinterface.core import generate_ground_truth_recording

    rate_hz = program_of(scenario).tick_rate_hz
    spikes = next(signal for signal in scenario.signals if signal["kind"] == "spikes")
    recording, _ = generate_ground_truth_recording(
        durations=[scenario.seconds],
        sampling_frequency=rate_hz,
        num_channels=scenario.channels,
        num_units=spikes["units"],
        generate_sorting_kwargs={"firing_rates": spikes["rate"], "refractory_period_ms": 2.0},
        noise_kwargs={"noise_levels": 10.0, "strategy": "on_the_fly"},
        seed=1,
    )
    count, step = recording.get_num_samples(), round(rate_hz)

    def job() -> None:
        for first in range(0, count, step):
            recording.get_traces(start_frame=first, end_frame=min(first + step, count))

    yield per_second(scenario.seconds, job)

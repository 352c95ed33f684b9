"""Scenarios and live changes drawn at random from what each chip says that it takes."""

import contextlib
import math

import numpy as np

import nefil
from nefil.parameters import Choice, Integer, Quantity
from nefil.scenario import program_of

_NEVER_DRAWN = {"master", "unplugged"}
"""With these, a chip waits for the outside, or fails its bring-up on purpose."""


def _value(draw, parameter):
    if isinstance(parameter, Choice):
        return draw.choice(parameter.choices)
    if isinstance(parameter, Integer):
        return draw.choice([*parameter.limits, *[draw.randint(*parameter.limits)] * 3])
    if isinstance(parameter, Quantity) and all(map(math.isfinite, parameter.limits)):
        low, high = parameter.limits
        return draw.choice([low, high, *[low + (high - low) * draw.random() ** 4] * 3])
    return None


def settings(draw, chip, count, live=False):
    barred = _NEVER_DRAWN | (chip.fixed_settings if live else set())
    free = [each for each in chip.settings if each.name not in barred]
    drawn = {each.name: _value(draw, each) for each in draw.sample(free, min(count, len(free)))}
    return {name: value for name, value in drawn.items() if value is not None}


def signals(draw, channels, rate_hz):
    """From microvolts to overload, with events every few samples."""

    def volts():
        return 10 ** draw.uniform(-5.5, -1.3)

    def hz():
        return rate_hz * draw.uniform(0.01, 0.3)

    beat = {"frequency": (beat_hz := hz() / 4), "start": draw.random() / beat_hz}
    kinds = {
        "sine": {"frequency": hz(), "amplitude": volts(), "phase_step": draw.random()},
        "noise": {"rms": volts() / 10, "color": draw.choice(["white", "pink"])},
        "offset": {"level": volts(), "spread": volts(), "drift": -volts()},
        "chirp": {"start_frequency": hz(), "end_frequency": hz(), "duration": 1 / beat_hz},
        "spikes": {"units": draw.randint(1, 6), "rate": 150},
        "lfp": {"rms": volts() / 30},
        "mains": {"amplitude": volts()},
        "ripple": {"amplitude": volts(), "frequency": hz()},
        "pulses": {"amplitude": volts(), "width": 0.1 / beat_hz, **beat},
        "motion": {"amplitude": volts(), "duration": 0.5 / beat_hz, **beat},
        "trials": {"duration": 0.5 / beat_hz, "latency": 0, **beat},
    }
    chosen = draw.sample(sorted(kinds), draw.randint(1, 4))
    some = {"channels": draw.sample(range(channels), draw.randint(1, channels))}
    return [{"kind": kind, **kinds[kind], **draw.choice([{}, some])} for kind in chosen]


def scenario(draw, chip, most_channels, most_settling_frames, folder):
    """Drawn again until it is one that nefil accepts."""
    for _ in range(200):
        channels = draw.choice([most_channels, draw.randint(1, most_channels)])
        keys = {"seed": draw.getrandbits(31), "ideal": draw.random() < 0.2, "channels": channels}
        with contextlib.suppress(nefil.InputError):
            bare = nefil.Scenario(
                chip.name, settings=settings(draw, chip, draw.randrange(7)), **keys
            )
            tables = signals(draw, channels, bare.rate_hz)
            if draw.random() < 0.3:
                noise = np.random.default_rng(keys["seed"]).normal(0, 200, (2000, channels))
                np.save(file := folder / f"{keys['seed']}.npy", noise)
                rate_hz = bare.rate_hz * draw.uniform(0.3, 1)
                tables.append({"kind": "replay", "file": file, "rate": rate_hz, "loop": True})
            slow = program_of(bare).zero_frame > most_settling_frames
            return bare.replace(signals=tables, record_startup=slow or draw.random() < 0.5)
    raise AssertionError(f"no scenario of {chip.name} was accepted")

import numpy as np
import pytest

from nefil import InputError
from nefil.chips.rapidmux32.spikes import Hoop, band_pass, detect, place_hoops, score, snr, sort

RATE_HZ = 30e3
NARROW, WIDE = np.arange(300, 30_000, 600), np.arange(600, 30_000, 600)


def two_units():
    trace = np.random.default_rng(1).normal(0, 3, 30_000)
    for samples, depth_uv, width in ((NARROW, 120, 2.0), (WIDE, 80, 5.0)):
        bumps = np.exp(-((np.subtract.outer(np.arange(30_000), samples) / width) ** 2) / 2)
        trace -= depth_uv * bumps.sum(axis=1)
    return trace


def test_the_band_pass_halves_its_edges_and_moves_nothing():
    hertz = np.array([50, 800, 1850, 4000, 14_000])
    sines = np.sin(2 * np.pi * np.outer(np.arange(6000) / RATE_HZ, hertz))
    wanted = sines * [0, 0.5, 1, 0.5, 0]
    assert np.abs(band_pass(sines, RATE_HZ) - wanted)[600:-600].max() < 0.002


def test_the_step_of_a_search_rings_unless_it_is_blanked():
    trace, invalid = np.repeat([800.0, -1100, -100], [1000, 144, 1000]), np.zeros(2144, bool)
    invalid[1000:1144] = invalid[1] = True
    assert np.abs(band_pass(trace, RATE_HZ)).max() > 300
    assert np.abs(band_pass(trace, RATE_HZ, invalid=invalid)).max() < 1e-6


def test_placed_hoops_tell_two_units_apart():
    events = detect(two_units(), RATE_HZ)
    assert events.threshold_uv == pytest.approx(15, rel=0.1)
    labels = sort(events, place_hoops(events, 2))
    for number, true in enumerate((NARROW, WIDE)):
        assert score(events.samples[labels == number], true).accuracy > 0.9
    assert snr(events.waveforms_uv[labels == 0]) == pytest.approx(120 / 3, rel=0.15)


def test_an_event_goes_to_the_first_unit_whose_hoops_it_all_passes():
    events = detect(two_units(), RATE_HZ, threshold_uv=40)
    deep, any_depth, wide = Hoop(0, -140, -100), Hoop(0, -200, 0), Hoop(2e-4, -60, -20)
    labels = sort(events, [[deep, wide], [deep], [any_depth]])
    assert labels.tolist() == [1, 2] * 49 + [1]
    assert (sort(events, []) == -1).all()


def test_a_spike_counts_for_one_hit():
    assert score([10, 11, 50, 90], [12, 13, 14, 70]) == (2, 2, 2)
    assert score([], []).accuracy == 0


def test_a_trace_with_no_spikes_has_no_events():
    events = detect(np.random.default_rng(1).normal(0, 3, 3000), RATE_HZ)
    assert len(sort(events, [[Hoop(0, -1, 1)]])) == len(events.waveforms_uv) == 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: band_pass(np.ones(99), 6000), "between 0 and 3000 Hz"),
        (lambda: band_pass([1, np.nan], RATE_HZ), "NaN"),
        (lambda: band_pass(np.ones((99, 2)), RATE_HZ, invalid=np.ones(99)), "shape"),
        (lambda: detect(np.ones((99, 2)), RATE_HZ), "one channel"),
        (lambda: detect(np.zeros(99), RATE_HZ), "all zeros"),
        (lambda: detect(np.ones(99), RATE_HZ, threshold_uv=-40), "above 0"),
        (lambda: place_hoops(detect(np.ones(99), RATE_HZ), 2), "too few"),
        (lambda: sort(detect(np.ones(99), RATE_HZ), [[Hoop(0.2, -1, 1)]]), "a time from"),
        (lambda: snr(np.ones((3, 4))), "differ"),
    ],
)
def test_bad_input_names_its_cause(call, words):
    with pytest.raises(InputError, match=words):
        call()

"""``nefil reproduce sigma512``, and that its figures follow the design."""

import numpy as np
import pytest

from nefil.reproduce import reproduce

BANDS_HZ = {"Noise, 0.3–10 kHz": (300, 10e3), "Noise, 0.3–6 kHz": (300, 6e3)}


def test_the_quick_figures_are_within_tolerance():
    table = reproduce("sigma512", quick=True)
    assert table.passed, [figure.to_dict() for figure in table.misses]


def test_the_slow_noise_and_the_sweep_are_within_tolerance():
    table = reproduce("sigma512", only=["slow_noise", "cleaning"])
    assert table.passed, [figure.to_dict() for figure in table.misses]


def test_sim_gives_the_models_values():
    model, sim = (reproduce("sigma512", on, only=["rates", "gain"]) for on in ("model", "sim"))
    assert sim.passed
    assert [each.to_dict() for each in sim.figures] == [each.to_dict() for each in model.figures]


@pytest.mark.parametrize(
    "settings",
    [{"noise_density": 130e-9}, {"aaf": 8}, {"flicker_corner": 2e3}, {"amplifier_bias": 4}],
)
def test_the_noise_moves_as_theory_says_and_misses(settings):
    keys = {"noise_density": 65.3e-9, "aaf": 20, "flicker_corner": 132, "amplifier_bias": 16}
    density, aaf, corner_hz, bias = (keys | settings).values()
    table = reproduce("sigma512", only=["noise"], settings=settings)
    for name, band_hz in BANDS_HZ.items():
        hertz = np.linspace(*band_hz, 2000)
        psd = density**2 * (16 / bias + corner_hz / hertz) / (1 + (hertz / (290 * aaf)) ** 2)
        wanted_uv = 1.068e6 * np.sqrt(psd.mean() * np.ptp(hertz))
        print(settings, name, table[name].values.mean(), wanted_uv)
        assert table[name].values.mean() == pytest.approx(wanted_uv, rel=0.02)
        assert not table[name].within


def test_the_response_follows_another_corner():
    assert reproduce("sigma512", only=["response"], settings={"aaf": 5}).passed


def test_a_cic_of_21_bits_fails():
    table = reproduce("sigma512", only=["resolution"], settings={"cic_bits": 21})
    assert table["Effective bits"].worst < 1

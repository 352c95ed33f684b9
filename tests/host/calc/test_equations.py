"""Each equation against a value that its paper works out, or else against a second derivation."""

import numpy as np
import pytest
from scipy import integrate, signal

from nefil import InputError, calc

CHOPPER_LOOP = {"gain": 200, "adc_step_v": 2**-10, "dac_step_v": 2**-18, "rate_hz": 20e3}
AUTORANGE_HZ = 2.5e6 / 13 / 32


def printed(text):
    """Right to half a unit of the last digit that was printed."""
    digits, _, exponent = text.partition("e")
    unit = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
    return pytest.approx(float(text), abs=0.5001 * unit)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        # sigma512
        (calc.cic_width_bits(3, 128), "22"),
        (calc.data_reduction(128, 14), "9"),
        (calc.link_rate_bit_s(512, "60 kHz", 16, lanes=2) / 60e3, str(32 * 128)),
        # acspi16, with two of the other chips in its table
        (calc.pef(3.06, "0.8 V"), "7.49"),
        (calc.walden_fom_j("0.65 uW", "20 kHz", 8.1), "118.5e-15"),
        (calc.walden_fom_j("5.04 uW", "20 kHz", 7.2), "1713.9e-15"),
        (calc.energy_area_fom_j_mm2("147.87 fJ", 0.012), "1.774e-15"),
        (calc.link_rate_bit_s(16, 31250, 32) / 500e3, "32"),
        # rapidmux32, whose NEF is that at 295 K
        (calc.nef("5.6 uV", 140e-6 / 20, "15 kHz", temperature_k=295), "4.74"),
        (calc.noise_bandwidth(10, "30 kHz").voltage_sampling_hz, "518e3"),
        (calc.noise_bandwidth(10, "30 kHz").windowed_hz, "150e3"),
        (calc.noise_bandwidth(10, "30 kHz").ratio, "3.5"),
        (calc.noise_bandwidth(20, "30 kHz", "166 ns").windowed_hz, "333e3"),
        (calc.noise_bandwidth(32, "30 kHz", "110 ns").window_s, "0.93e-6"),
        (calc.noise_bandwidth(20, "30 kHz").windowed_penalty * np.pi, "3.000"),
        (calc.multiplexed_noise("8.7 nV/rtHz", 20, "30 kHz", "166 ns").windowed_v, "5.0e-6"),
        (calc.thermal_noise_v("160 ohm", "333 kHz"), "0.94e-6"),
        (calc.band_noise_v("75 nV/rtHz", "5 kHz", "500 Hz"), "5.0e-6"),
        # autorange32
        (calc.dynamic_range_db(10 ** (-43 / 20), "1.4 uV"), "71"),
        (1 / calc.servo_gain(0.5, AUTORANGE_HZ / 32, 50).integrator_gain, "6.0e3"),
        (calc.servo_gain(0.5, AUTORANGE_HZ / 32, 50).shift_bits, "13"),
        (calc.tracking_limit_v_s("0.56 mV", AUTORANGE_HZ / 16 / 512), "0.4e-3"),
        # chopper16
        (calc.nef("2.19 uV", 75.6e-6 / 16, "10 kHz"), "1.8"),
        (calc.enob_bits(56.83), "9.1"),
        (calc.settling_bandwidth_hz(1 / 2.56e6), "2.81e6"),
        (calc.settling_bandwidth_hz("341.796 ns"), "3.22e6"),
        (calc.chopper_impedance_ohm("1.28 MHz", "2 pF"), "195e3"),
        (calc.input_attenuation("7.25 Mohm", "100 kohm"), "0.986"),
        (calc.offset_loop(**CHOPPER_LOOP, feedback_gain=1 / 8).corner_hz, "0.30e3"),
    ],
)
def test_the_papers_worked_values(value, text):
    assert value == printed(text)


@pytest.mark.parametrize(
    ("value", "text", "paper"),
    [
        (calc.nef("4.27 uV", 2e-6 / 0.8, "7.4 kHz"), "3.03", 3.06),
        (calc.walden_fom_j("3.44 uW", 31250, 8.98), "218e-15", 147.87e-15),
        (calc.band_noise_v(35e-9, 50e3, 0.4, 1e3, pole_hz=7.4e3), "5.0e-6", 4.27e-6),
        (calc.enob_bits(53.8), "8.64", 8.3),
        (calc.noise_bandwidth(20, 30e3).voltage_sampling_penalty, "3.30", 3.5),
        (calc.multiplexed_noise(12e-9, 4, 30e3).voltage_sampling_v, "5.5e-6", 10e-6),
        (calc.settling_time_s("7.5 MHz"), "147e-9", 110e-9),
        (calc.offset_dacs("10 mV", 4, 5).range_v, "75e-3", 65e-3),
        (calc.cic_corner_hz(AUTORANGE_HZ, 2, 16), "120", 200),
        (calc.servo_gain(0.5, AUTORANGE_HZ / 32, 50).shifted_corner_hz, "0.37", 0.5),
    ],
)
def test_values_that_a_paper_states_otherwise(value, text, paper):
    assert value == printed(text) != paper


@pytest.mark.parametrize(("order", "decimation", "bits"), [(3, 128, 1), (2, 16, 10), (4, 5, 3)])
def test_a_cic_is_a_cascade_of_moving_sums(order, decimation, bits):
    taps = (np.polynomial.Polynomial(np.ones(decimation)) ** order).coef
    corner_hz = calc.cic_corner_hz(1e6, order, decimation)
    gains = abs(signal.freqz(taps / taps.sum(), worN=[1300, corner_hz], fs=1e6)[1])
    assert calc.cic_droop_db(1300, 1e6, order, decimation) == pytest.approx(
        -20 * np.log10(gains[0])
    )
    assert gains[1] ** 2 == pytest.approx(0.5)
    width = calc.cic_width_bits(order, decimation, bits)
    assert 2 ** (width - 1) < taps.sum() * 2**bits <= 2**width


@pytest.mark.parametrize("feedback_gain", [2.5, 1, 1 / 2, 1 / 4, 1 / 8])
def test_the_offset_loop_has_the_response_of_its_difference_equation(feedback_gain):
    loop = calc.offset_loop(**CHOPPER_LOOP, feedback_gain=feedback_gain)
    pole = 1 - 200 / 256 * feedback_gain
    gains = abs(signal.freqz([1, -1], [1, -pole], [loop.corner_hz, 10e3], fs=20e3)[1])
    assert gains == pytest.approx([0.5**0.5, loop.peak_gain])


def test_a_loop_on_the_unit_circle_is_not_stable():
    assert calc.offset_loop(256, 2**-10, 2**-18, 2, 20e3)[1:] == (1, False, None, None)


def test_band_noise_is_the_integral_of_its_density():
    power = integrate.quad(lambda f: (1 + 120 / f) / (1 + (f / 5800) ** 2), 300, 10e3)[0]
    assert calc.band_noise_v(71e-9, 10e3, 300, 120, 5800) == pytest.approx(71e-9 * power**0.5)


def test_rounding_averaging_and_summing_leave_the_noise_that_random_numbers_show():
    random = np.random.default_rng(1)
    drawn, voltages = random.normal(size=(100_000, 8)), random.uniform(0, 1e4, 100_000)
    rounding = np.std(voltages - 13 * np.rint(voltages / 13))
    assert calc.quantisation_noise_v_rthz(13, 6000) * 3000**0.5 == pytest.approx(rounding, rel=0.01)
    assert calc.bipolar_noise_v(1, 8) == pytest.approx(drawn.sum(axis=1).std(), rel=0.01)
    means = [drawn[:, kept].mean(axis=1) for kept in (range(8), range(2, 8), [7, 7, *range(2, 8)])]
    assert calc.averaging_noise(8, 2) == pytest.approx(np.std(means, axis=1), rel=0.01)
    # A density of 1 over 100 Hz is an rms of 10.
    decimated = np.std(1.25 * 10 * means[0])
    assert calc.oversampled_noise_v(1, 100, 8, 0.25) == pytest.approx(decimated, rel=0.01)


def test_an_electrode_is_its_circuit():
    plain = calc.electrode_noise(1e3, 10e3, 1e-9, parallel_ohm=1e6)
    impedance = 10e3 + 1e6 / (1 + 2j * np.pi * 1e3 * 1e6 * 1e-9)
    noise = 4.07e-9 * (impedance.real / 1e3) ** 0.5
    assert plain == pytest.approx((abs(impedance), np.angle(impedance, deg=True), noise), rel=1e-3)
    assert calc.electrode_noise(1e3, 0, 1e-9, alpha=0.8).phase_deg == pytest.approx(-72)
    assert calc.electrode_noise(1e3, 0, 1e-9).density_v_rthz == 0


def test_a_window_integrates_and_a_pole_settles():
    time_s = np.linspace(0, 1.5e-6, 1001)
    mean = np.exp(2j * np.pi * 200e3 * (time_s[1:] + time_s[:-1]) / 2).mean()
    assert calc.window_droop_db(200e3, 1.5e-6) == pytest.approx(-20 * np.log10(abs(mean)), rel=1e-5)
    assert calc.window_gain("40 uS", "1.5 us", "600 fF") == pytest.approx(100)
    step = signal.step(([1], [1 / (2 * np.pi * 1e6), 1]), T=time_s)[1]
    assert calc.settling_error(1e6, 1.5e-6) == pytest.approx(1 - step[-1])


def test_acspi16s_area_and_noise_equations_agree_with_each_other():
    assert calc.capacitor_area_um2(100, 35e-15, 5.465e-12) == pytest.approx(9000 / 2)
    assert calc.capacitor_area_um2(100, 35e-15, 1.93e-12, True) == pytest.approx(9000 / 2)
    need = calc.area_for_noise("4.27 uV", 100, "35 fF", "0.7 pF")
    assert need.multiplication == pytest.approx((3.5 + 0.035 + 0.7) / 3.5)
    assert need.area_um2 < 75 * 75
    for gm_siemens in (5e-6, 50e-6):
        got = calc.amplifier_noise(gm_siemens, 100, need.load_f)
        assert got.noise_v * need.multiplication == pytest.approx(4.27e-6)
        assert got.noise_bandwidth_hz == pytest.approx(gm_siemens / (4 * need.load_f * 100))


def test_no_other_split_reaches_the_best_ones_noise_in_its_area():
    best = calc.best_split("9 pF", 100, "1 pF")
    assert sum(best[:3]) / 9e-12 == pytest.approx(1)
    less, same, more = (
        calc.area_for_noise(best.noise_v, 100, best.feedback_f * ratio, "1 pF").area_um2
        for ratio in (0.98, 1, 1.02)
    )
    assert less > same == pytest.approx(4500)
    assert more > same


def test_positive_feedback_lowers_the_noise_as_the_root_that_the_paper_found():
    plain, boosted = (calc.boosted_ota(20e-6, alpha, 0.1, 8e-6, 1e-7) for alpha in (0, 0.7))
    assert boosted.gm_siemens == pytest.approx(20e-6 / 3)
    eq_8 = 8 * 4.142e-21 * 2 / 3 * 0.3**2 / 20e-6 * (1 + 0.4 + 0.5)
    assert boosted.density_v_rthz == pytest.approx(eq_8**0.5, rel=1e-4)
    rms = [each.density_v_rthz * each.gm_siemens**0.5 for each in (plain, boosted)]
    assert rms[1] / rms[0] == pytest.approx(0.3**0.5)


def test_a_pairs_offset_is_the_logarithm_of_its_currents():
    got = calc.pair_offset_v("28 uA", "100 uA", 1.5, "5 pF", "0.5 pF", "2 pF")
    assert got == pytest.approx(7.5 / 5 * 1.5 * 25.852e-3 * np.log(64 / 36), rel=1e-4)


def test_schreiers_figure_agrees_with_adctoolbox():
    theirs = pytest.importorskip("adctoolbox").calculate_schreier_fom(
        power=6.5e-6, sndr_db=53.8, bw=3e5
    )
    assert calc.schreier_fom_db(6.5e-6, 3e5, 53.8) == pytest.approx(theirs)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: calc.nef("4 uA", 1, 1), "noise_v: .* is a current"),
        (lambda: calc.nef(0, 1, 1), "more than 0"),
        (lambda: calc.nef(np.nan, 1, 1), "not finite"),
        (lambda: calc.nef(None, 1, 1), "not a number"),
        (lambda: calc.settling_time_s(1, error=1), "less than 1"),
        (lambda: calc.walden_fom_j(1, 1, 1e9), "no finite value"),
        (lambda: calc.pef(1e150, 1e150), "no finite value"),
        (lambda: calc.cic_width_bits(2.5, 8), "whole number"),
        (lambda: calc.cic_corner_hz(1e3, 2, 1), "flat"),
        (lambda: calc.cic_droop_db(200, 375, 2, 16), "input rate"),
        (lambda: calc.band_noise_v(1, 10, 20), "low under high"),
        (lambda: calc.band_noise_v(1, 10, flicker_corner_hz=1), "lower end"),
        (lambda: calc.noise_bandwidth(32, 30e3, "2 us"), "no window"),
        (lambda: calc.averaging_noise(8, 8), "always kept"),
        (lambda: calc.best_split(1, 1, 0), "no parasitic"),
        (lambda: calc.boosted_ota(1, 1, 1), "latches"),
        (lambda: calc.pair_offset_v(2, 1, 1, 1, 1), "tail"),
    ],
)
def test_bad_input_is_explained(call, words):
    with pytest.raises(InputError, match=words):
        call()

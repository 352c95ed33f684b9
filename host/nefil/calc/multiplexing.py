"""What sharing one amplifier between electrodes costs in settling, noise and input impedance."""

import math
from typing import NamedTuple

from nefil.calc.equation import equation
from nefil.errors import InputError

_TEN_BITS = 1e-3


@equation
def settling_bandwidth_hz(time_s: float, error: float = _TEN_BITS) -> float:
    """The one-pole bandwidth that settles in a given time.

    −ln(error) / (2π × time). rapidmux32, eq 2.
    """
    return -math.log(error) / (math.tau * time_s)


@equation
def settling_time_s(bandwidth_hz: float, error: float = _TEN_BITS) -> float:
    """The time that one pole takes to settle.

    −ln(error) / (2π × bandwidth)
    """
    return -math.log(error) / (math.tau * bandwidth_hz)


@equation
def settling_error(bandwidth_hz: float, time_s: float) -> float:
    """The share of a step that one pole leaves unsettled.

    exp(−2π × bandwidth × time)
    """
    return math.exp(-math.tau * bandwidth_hz * time_s)


class NoiseBandwidth(NamedTuple):
    window_s: float
    voltage_sampling_hz: float
    windowed_hz: float
    ratio: float
    """Of the two, in noise power."""
    voltage_sampling_penalty: float
    windowed_penalty: float


@equation
def noise_bandwidth(
    channels: int, rate_hz: float, reserved_s: float = 0.0, error: float = _TEN_BITS
) -> NoiseBandwidth:
    """The noise bandwidths of a multiplexed amplifier, for both ways of sampling.

    Voltage sampling settles within a slot: −channels × rate × ln(error) / 4. A window is the
    slot less the reserved time: 1 / (2 × window). A penalty is a channel's power over that of an
    amplifier of its own, with one pole at a third of the rate. rapidmux32, eqs 3, 4, 7 and 8.
    """
    slot_s = 1 / (channels * rate_hz)
    if reserved_s >= slot_s:
        raise InputError(
            f"a slot of {channels} channels at {rate_hz:g} Hz lasts {slot_s:.4g} s, which leaves "
            f"no window after the reserved {reserved_s:.4g} s."
        )
    voltage_hz = math.pi / 2 * settling_bandwidth_hz(slot_s, error)
    windowed_hz, unshared_hz = 1 / (2 * (slot_s - reserved_s)), math.pi / 2 * rate_hz / 3
    return NoiseBandwidth(
        window_s=slot_s - reserved_s,
        voltage_sampling_hz=voltage_hz,
        windowed_hz=windowed_hz,
        ratio=voltage_hz / windowed_hz,
        voltage_sampling_penalty=voltage_hz / (channels * unshared_hz),
        windowed_penalty=windowed_hz / (channels * unshared_hz),
    )


class MultiplexedNoise(NamedTuple):
    voltage_sampling_v: float
    windowed_v: float


@equation
def multiplexed_noise(
    density_v_rthz: float,
    channels: int,
    rate_hz: float,
    reserved_s: float = 0.0,
    error: float = _TEN_BITS,
) -> MultiplexedNoise:
    """The rms that white noise aliases to, for both ways of sampling.

    density × √(noise bandwidth)
    """
    widths = noise_bandwidth(channels, rate_hz, reserved_s, error)
    return MultiplexedNoise(
        density_v_rthz * math.sqrt(widths.voltage_sampling_hz),
        density_v_rthz * math.sqrt(widths.windowed_hz),
    )


@equation
def window_gain(gm_siemens: float, window_s: float, capacitance_f: float) -> float:
    """The voltage gain of a transconductor that integrates on a capacitor.

    gm × window / capacitance
    """
    return gm_siemens * window_s / capacitance_f


@equation
def window_droop_db(frequency_hz: float, window_s: float) -> float:
    """What a window of integration takes from a tone.

    −20 log |sinc(frequency × window)|. rapidmux32, eq 6, at unity gain.
    """
    angle = math.pi * frequency_hz * window_s
    return -20 * math.log10(abs(math.sin(angle)) / angle)


@equation
def chopper_impedance_ohm(chop_hz: float, capacitance_f: float) -> float:
    """The input impedance of a chopped capacitor, with no booster.

    1 / (2 × chop × capacitance)
    """
    return 1 / (2 * chop_hz * capacitance_f)


@equation
def input_attenuation(input_ohm: float, electrode_ohm: float) -> float:
    """The share of a signal that passes a resistive electrode.

    input / (input + electrode)
    """
    return input_ohm / (input_ohm + electrode_ohm)

"""What is made of weighted low-passes: the field potential and the electrode."""

import numpy as np

from nefil.chip import Registers
from nefil.model.kernel import column, i32, i64, kernel, scalar, u32
from nefil.model.noise import gaussians, magnitudes, uniform_pairs
from nefil_gateware.dsp import tables
from nefil_gateware.stimulus import spec

_PRODUCT_SHIFT = tables.BAND_PRODUCT_SHIFT
_SUM_SHIFT = tables.BAND_WEIGHT_UNITY_BITS - _PRODUCT_SHIFT
_UNITY_BITS, _MIX_BITS = spec.SHAPED_UNITY_BITS, spec.FIELD_MIX_UNITY_BITS
_ANCHOR_BITS, _FIELD, _ELECTRODE = spec.FIELD_ANCHOR_BITS, spec.FIELD_STREAM, spec.ELECTRODE_STREAM
_OHM_SHIFT, _SITE_BITS = spec.IMPEDANCE_SHIFT, spec.SITE_UNITY_BITS
_VOLTAGE_LIMIT = 1 << spec.VOLTAGE_BITS - 1


@kernel
def _add_shaped(
    row: np.ndarray,
    white: np.ndarray,
    states: np.ndarray,
    weights: np.ndarray,
    levels: np.ndarray,
    sums: np.ndarray,
) -> None:
    for n in range(len(row)):
        sums[n] = i64(white[n]) * i64(weights[0]) >> _PRODUCT_SHIFT
    for pole in range(1, len(weights)):
        state, half, weight = states[pole - 1], i32(1 << 2 * pole - 1), i64(weights[pole])
        leak, shift = u32(2 * pole) & u32(31), u32(pole) & u32(31)
        for n in range(len(row)):
            state[n] += white[n] - i32(i32(state[n] + half) >> leak)
            sums[n] += i32(i64(i32(state[n] >> shift)) * weight >> _PRODUCT_SHIFT)
    for n in range(len(row)):
        wave = i32(min(max(sums[n] >> _SUM_SHIFT, -(1 << 17)), (1 << 17) - 1))
        row[n] += i32(i64(wave) * i64(levels[n]) >> _UNITY_BITS)


@kernel
def _add_field(
    voltage: np.ndarray,
    place: tuple[int, int, int, bool],
    shares: np.ndarray,
    states: np.ndarray,
    weights: np.ndarray,
    levels: np.ndarray,
    table: np.ndarray,
) -> None:
    seed, first_tick, first_channel, fresh = place
    count, first_group = voltage.shape[1], first_channel >> _ANCHOR_BITS
    groups = (first_channel + count - 1 >> _ANCHOR_BITS) - first_group + 1
    xs, ys = np.empty(count, u32), np.empty(count, u32)
    one, spares = np.empty(1, u32), np.empty(groups + 1, u32)
    white, sums, anchors = np.empty(count, i32), np.empty(count, i32), np.empty(groups + 1, i32)
    for tick in range(len(voltage)):
        for k in range(groups + 1):
            group = first_group + k - 1
            when, who = (tick, group << _ANCHOR_BITS) if group >= 0 else (tick - 1, 1)
            uniform_pairs(seed, _FIELD, first_tick + when, who, one, ys)
            spares[k] = ys[0]
        gaussians(spares, table, anchors)
        if fresh and tick == 0 and first_group == 0:
            anchors[0] = 0
        uniform_pairs(seed, _FIELD, first_tick + tick, first_channel, xs, ys)
        gaussians(xs, table, white)
        for n in range(count):
            k = u32((first_channel + n >> _ANCHOR_BITS) - first_group)
            shared = anchors[k] * shares[1, n] + anchors[k + u32(1)] * shares[2, n]
            white[n] = white[n] * shares[0, n] + shared >> _MIX_BITS
        _add_shaped(voltage[tick], white, states, weights, levels, sums)


@kernel
def _add_thermal(
    voltage: np.ndarray,
    place: tuple[int, int, int],
    states: np.ndarray,
    weights: np.ndarray,
    levels: np.ndarray,
    table: np.ndarray,
) -> None:
    seed, first_tick, first_channel = place
    count = voltage.shape[1]
    xs, ys = np.empty(count, u32), np.empty(count, u32)
    white, sums = np.empty(count, i32), np.empty(count, i32)
    for tick in range(len(voltage)):
        uniform_pairs(seed, _ELECTRODE, first_tick + tick, first_channel, xs, ys)
        gaussians(xs, table, white)
        _add_shaped(voltage[tick], white, states, weights, levels, sums)


@kernel
def _add_raised(
    voltage: np.ndarray,
    current: np.ndarray,
    charges: np.ndarray,
    ohms: np.ndarray,
    scales: np.ndarray,
) -> None:
    for tick in range(len(voltage)):
        for n in range(voltage.shape[1]):
            nominal = i64(current[tick, n]) * ohms[0] >> _OHM_SHIFT
            for pole in range(1, len(ohms)):
                charge = charges[pole - 1, n]
                charge += current[tick, n] - (charge + (1 << 2 * pole - 1) >> 2 * pole)
                charges[pole - 1, n] = charge
                nominal += charge * ohms[pole] >> _OHM_SHIFT
            raised = min(max(nominal, -(1 << 34)), (1 << 34) - 1) * scales[n] >> _SITE_BITS
            voltage[tick, n] += min(max(raised, -_VOLTAGE_LIMIT), _VOLTAGE_LIMIT - 1)


def _weights(registers: Registers, name: str, poles: int) -> np.ndarray:
    return np.array([scalar(registers, f"{name}{pole}") for pole in range(poles + 1)], i32)


class FieldModel:
    """For neighbouring channels, from the moment that the source comes on."""

    def __init__(self, channels: range) -> None:
        self._channels, self._fresh = channels, True
        self._states = np.zeros((spec.FIELD_POLES, len(channels)), i32)

    def add(self, voltage: np.ndarray, registers: Registers, first_tick: int) -> None:
        place = (scalar(registers, "seed"), first_tick, self._channels.start, self._fresh)
        shares = np.array(spec.unpack(spec.FIELD_MIX, column(registers, "lfp_mix", self._channels)))
        weights = _weights(registers, "lfp_band", spec.FIELD_POLES)
        levels = column(registers, "lfp_level", self._channels)
        _add_field(voltage, place, shares, self._states, weights, levels, magnitudes())
        self._fresh = False


class ElectrodeModel:
    """For neighbouring channels, from the moment that the source comes on."""

    def __init__(self, channels: range) -> None:
        self._channels = channels
        self._states = np.zeros((spec.ELECTRODE_POLES, len(channels)), i32)
        self._charges = np.zeros((spec.ELECTRODE_POLES, len(channels)), i64)

    def pass_through(
        self, voltage: np.ndarray, registers: Registers, first_tick: int, current: np.ndarray | None
    ) -> None:
        """Turns the signals into what the chip sees. ``current`` is ticks × channels."""
        poles, channels = spec.ELECTRODE_POLES, self._channels
        scales, cut = spec.unpack(spec.SITE, column(registers, "electrode_site", channels))
        voltage[:, np.flatnonzero(cut)] = 0
        place = (scalar(registers, "seed"), first_tick, channels.start)
        weights = _weights(registers, "electrode_band", poles)
        levels = column(registers, "electrode_level", channels)
        _add_thermal(voltage, place, self._states, weights, levels, magnitudes())
        if current is not None or self._charges.any():
            limit = 1 << spec.CURRENT_BITS - 1
            current = np.zeros_like(voltage) if current is None else current.clip(-limit, limit - 1)
            ohms = _weights(registers, "electrode_ohms", poles)
            _add_raised(voltage, current, self._charges, ohms, scales)

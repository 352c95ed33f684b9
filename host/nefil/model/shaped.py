"""What is made of weighted low-passes: the field potential and the electrode."""

import numpy as np

from nefil.chip import Registers
from nefil.model.kernel import column, i32, i64, inlined, kernel, scalar, u32
from nefil.model.lanes import (
    LANES,
    Lanes,
    lane_numbers,
    lanes,
    limited,
    load,
    look_up,
    padded,
    padded_in_place,
    scaled,
    store,
    store_what_fits,
    with_sign,
    zero_lanes,
)
from nefil.model.noise import band, gaussians, magnitudes, place_in_table, threefry
from nefil_gateware.dsp import tables
from nefil_gateware.stimulus import spec

_PRODUCT_SHIFT = tables.BAND_PRODUCT_SHIFT
_SUM_SHIFT = tables.BAND_WEIGHT_UNITY_BITS - _PRODUCT_SHIFT
_UNITY_BITS, _MIX_BITS = spec.SHAPED_UNITY_BITS, spec.FIELD_MIX_UNITY_BITS
_ANCHOR_BITS, _FIELD, _ELECTRODE = spec.FIELD_ANCHOR_BITS, spec.FIELD_STREAM, spec.ELECTRODE_STREAM
_OHM_SHIFT, _SITE_BITS = spec.IMPEDANCE_SHIFT, spec.SITE_UNITY_BITS
_VOLTAGE_LIMIT = 1 << spec.VOLTAGE_BITS - 1


@inlined
def _shaped(
    white: Lanes, states: np.ndarray, first: int, weights: np.ndarray, levels: Lanes
) -> Lanes:
    total = scaled(white, weights[0], _PRODUCT_SHIFT)
    for pole in range(1, len(weights)):
        total += scaled(band(states, pole, first, white), weights[pole], _PRODUCT_SHIFT)
    return scaled(limited(total >> _SUM_SHIFT, 18), levels, _UNITY_BITS)


@inlined
def _draw(
    place: tuple[int, int, int, int], draws: np.ndarray, white: np.ndarray, table: np.ndarray
) -> None:
    """Each channel's first random word, and the magnitude of the normal variate that it gives."""
    seed, stream, tick, first_channel = place
    for n in range(0, draws.shape[1], LANES):
        word, _ = threefry(seed, stream, tick, lane_numbers(first_channel + n))
        store(draws, 0, n, word)
        store(white, 0, n, place_in_table(word))
    look_up(white, table)


@kernel
def _anchors(
    seed: int, first_tick: int, ticks: int, groups: tuple[int, int], table: np.ndarray
) -> np.ndarray:
    """Ticks × groups: what neighbours share. Group −1 is what channel 1 drew a tick before."""
    first, count = groups
    anchors, spares = np.empty((ticks, count), i32), np.empty((ticks, count), u32)
    for tick in range(ticks):
        for k in range(0, count, LANES):
            channels = lane_numbers(first + k) << _ANCHOR_BITS
            store_what_fits(spares[tick], k, threefry(seed, _FIELD, first_tick + tick, channels)[1])
        if first < 0:
            earlier = threefry(seed, _FIELD, first_tick + tick - 1, lanes(1))[1]
            store_what_fits(spares[tick, :1], 0, earlier)
    gaussians(spares.ravel(), table, anchors.ravel())
    return anchors


@kernel
def _add_field(
    voltage: np.ndarray,
    place: tuple[int, int, int],
    anchors: np.ndarray,
    mix: np.ndarray,
    states: np.ndarray,
    weights: np.ndarray,
    table: np.ndarray,
) -> None:
    """The rows of ``mix``: a channel's share of its own draw and of two anchors, the first
    anchor's number, and its level."""
    seed, first_tick, first_channel = place
    count = voltage.shape[1]
    draws, sizes = np.empty((1, count), i32), np.empty((1, count), i32)
    shared = np.empty((1, count), i32)
    for tick in range(len(voltage)):
        _draw((seed, _FIELD, first_tick + tick, first_channel), draws, sizes, table)
        for n in range(count):
            k = u32(mix[3, n])
            shared[0, n] = anchors[tick, k] * mix[1, n] + anchors[tick, k + u32(1)] * mix[2, n]
        for n in range(0, count, LANES):
            own = with_sign(load(sizes, 0, n), load(draws, 0, n)) * load(mix, 0, n)
            white = own + load(shared, 0, n) >> _MIX_BITS
            wave = _shaped(white, states, n, weights, load(mix, 4, n))
            store(voltage, tick, n, load(voltage, tick, n) + wave)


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
    draws, sizes = np.empty((1, count), i32), np.empty((1, count), i32)
    for tick in range(len(voltage)):
        _draw((seed, _ELECTRODE, first_tick + tick, first_channel), draws, sizes, table)
        for n in range(0, count, LANES):
            white = with_sign(load(sizes, 0, n), load(draws, 0, n))
            wave = _shaped(white, states, n, weights, load(levels, 0, n))
            store(voltage, tick, n, load(voltage, tick, n) + wave)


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
        self._states = zero_lanes(spec.FIELD_POLES, len(channels))

    def add(self, voltage: np.ndarray, registers: Registers, first_tick: int) -> None:
        seed, channels = scalar(registers, "seed"), self._channels
        groups = np.array(channels) >> _ANCHOR_BITS
        span = (groups[0] - 1, groups[-1] - groups[0] + 2)
        anchors = _anchors(seed, first_tick, len(voltage), span, magnitudes())
        if self._fresh and groups[0] == 0:
            anchors[0, 0] = 0
        shares = spec.unpack(spec.FIELD_MIX, column(registers, "lfp_mix", channels))
        mix = padded([*shares, groups - groups[0], column(registers, "lfp_level", channels)])
        weights = _weights(registers, "lfp_band", spec.FIELD_POLES)
        with padded_in_place(voltage) as rows:
            place = (seed, first_tick, channels.start)
            _add_field(rows, place, anchors, mix, self._states, weights, magnitudes())
        self._fresh = False


class ElectrodeModel:
    """For neighbouring channels, from the moment that the source comes on."""

    def __init__(self, channels: range) -> None:
        self._channels = channels
        self._states = zero_lanes(spec.ELECTRODE_POLES, len(channels))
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
        levels = padded([column(registers, "electrode_level", channels)])
        with padded_in_place(voltage) as rows:
            _add_thermal(rows, place, self._states, weights, levels, magnitudes())
        if current is not None or self._charges.any():
            limit = 1 << spec.CURRENT_BITS - 1
            current = np.zeros_like(voltage) if current is None else current.clip(-limit, limit - 1)
            ohms = _weights(registers, "electrode_ohms", poles)
            _add_raised(voltage, current, self._charges, ohms, scales)

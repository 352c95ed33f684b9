"""The bit-exact model: windows, noise within the slot, DACs, converter and search."""

from collections.abc import Mapping

import numpy as np

from nefil.chip import ChipModel, Registers
from nefil.model.kernel import i32, i64, kernel, scalar, table, u32
from nefil.model.noise import uniform_pairs
from nefil_gateware.chips.rapidmux32 import spec

_TICKS, _TAPS, _TAP_BITS = spec.DESIGN.ticks_per_frame, spec.WINDOW_TAPS, spec.WINDOW_UNITY_BITS
_STREAM, _LEAK_SHIFT, _NOISE_BITS = spec.NOISE_STREAM, spec.NOISE_LEAK_SHIFT, spec.NOISE_UNITY_BITS
_RAIL, _RESIDUAL_LIMIT, _LEVEL_LIMIT = (
    1 << bits - 1 for bits in (spec.AMPLIFIER_BITS, spec.RESIDUAL_BITS, spec.LEVEL_BITS)
)
_STEP_SHIFT, _SHARE_SHIFT = spec.CROSSTALK_SHIFT, spec.CROSSTALK_BITS - spec.CROSSTALK_SHIFT
_GAIN_BITS, _LEVEL_BITS, _ADC_BITS = spec.GAIN_FRACTION_BITS, spec.LEVEL_BITS, spec.ADC_BITS
_HALF_CODE = 1 << spec.LEVEL_FRACTION_BITS - 1
_BLOCK, _FINE_BITS, _CODE_BITS = spec.BLOCK_FRAMES, spec.FINE_BITS, spec.CODE_BITS
_TILE_FRAMES = 64
"""Few enough to stay in the first cache."""
_CODE, _BIT, _SUM, _STRIKES, _SATURATED, _EVER_SATURATED = _ROWS = range(6)
"""The rows of the channels' state."""
_LAST_LEVEL, _AGE, _SEARCHES = range(3)
"""What all channels share."""


@kernel
def _limited(value: int, limit: int) -> int:
    return max(min(i32(value), i32(limit - 1)), i32(-limit))


@kernel
def _windows(ticks: np.ndarray, taps: np.ndarray, signal: np.ndarray) -> None:
    """``ticks`` starts with the oldest tap of the first frame."""
    for frame in range(len(signal)):
        row = signal[frame]
        for age in range(_TAPS):
            voltage, weights = ticks[frame * _TICKS + _TAPS - 1 - age], taps[age]
            for n in range(len(row)):
                row[n] += i32(i64(voltage[n]) * i64(weights[n]) >> _TAP_BITS)


@kernel
def _integrate(words: np.ndarray, leak: int, sums: np.ndarray) -> None:
    """The eight steps that a random word holds. ``leak`` is all ones or none."""
    for shift in range(0, 32, 4):
        for n in range(len(sums)):
            odd = i32(i32(words[n] >> (u32(shift) & u32(31)) & u32(15)) * i32(2) - i32(15))
            draw = i32(i32(odd * max(odd, i32(-odd))) << i32(4))
            sums[n] += draw - i32(i32(sums[n] >> i32(_LEAK_SHIFT)) & i32(leak))


@kernel
def _noise(seed: int, first_frame: int, leaks: bool, levels: np.ndarray, noise: np.ndarray) -> None:
    """``noise`` comes as zeros."""
    xs, ys = np.empty((_TILE_FRAMES, len(levels)), u32), np.empty((_TILE_FRAMES, len(levels)), u32)
    for start in range(0, len(noise), _TILE_FRAMES):
        tile = noise[start : start + _TILE_FRAMES]
        for frame in range(len(tile)):
            tick = (first_frame + start + frame) * _TICKS + 1
            uniform_pairs(seed, _STREAM, tick, 0, xs[frame], ys[frame])
        _integrate(xs.ravel(), -i32(leaks), tile.ravel())
        _integrate(ys.ravel(), -i32(leaks), tile.ravel())
        for frame in range(len(tile)):
            row = tile[frame]
            for n in range(len(row)):
                row[n] = i64(row[n]) * i64(levels[n]) >> _NOISE_BITS


@kernel
def _decide(levels: np.ndarray, switched: np.ndarray, results: np.ndarray) -> None:
    """It leaves the residues in ``levels``."""
    for n in range(len(levels)):
        levels[n] += _HALF_CODE
        results[n] = levels[n] >> 31
    for bit in range(_ADC_BITS - 1):
        high, low = switched[0, bit], switched[1, bit]
        for n in range(len(levels)):
            residue = i32(levels[n] - (low if levels[n] < 0 else high))
            levels[n], results[n] = residue, i32(results[n] << 1) + i32(residue >> 31) + 1


@kernel
def _amplify(
    firsts: np.ndarray, added: np.ndarray, analog: tuple[int, int, int], levels: np.ndarray
) -> None:
    """``firsts`` are the first stage's outputs slot by slot, from the one before these on."""
    crosstalk, gain, compresses = analog
    for n in range(len(levels)):
        step = i32(i32(firsts[n] - firsts[n + 1]) >> _STEP_SHIFT)
        unsettled = i32(i64(step) * i64(i32(crosstalk)) >> _SHARE_SHIFT)
        residual = i32(_limited(firsts[n + 1] + added[n] + unsettled, _RESIDUAL_LIMIT))
        level = i32(_limited(i64(residual) * i64(i32(gain)) >> _GAIN_BITS, _LEVEL_LIMIT))
        square = i32(i64(level) * i64(level) >> _LEVEL_BITS)
        cube = i32(i64(square) * i64(level) >> _LEVEL_BITS)
        levels[n] = level - i32(i32(cube + (cube >> 1)) & i32(-compresses))


@kernel
def _end_block(
    state: np.ndarray, shared: np.ndarray, search: tuple[int, int, int, int], first: bool
) -> None:
    target, period, limit, patience = search
    ordered = first or 0 < period <= shared[_AGE]
    shared[_AGE] = 1 if ordered or not period else shared[_AGE] + 1
    for mine in state.T:
        code, bit, total, mine[_SUM] = mine[_CODE], mine[_BIT], mine[_SUM], 0
        if bit:
            mine[_CODE], mine[_BIT] = (code if total >= target else code - bit) + bit // 2, bit // 2
            continue
        outside = abs(total) > limit
        stuck = outside and code == ((1 << _CODE_BITS) - 1 if total > 0 else 0)
        strikes = mine[_STRIKES] + 1 if outside and patience and not stuck else 0
        if ordered or 0 < patience <= strikes:
            mine[_CODE] = mine[_BIT] = 1 << _CODE_BITS - 1
            mine[_STRIKES] = mine[_SATURATED] = 0
            shared[_SEARCHES] += 1
        else:
            mine[_STRIKES], mine[_SATURATED] = strikes, stuck


@kernel
def _close_loop(
    first_frame: int,
    inputs: tuple[np.ndarray, np.ndarray],
    tables: tuple[np.ndarray, np.ndarray, np.ndarray],
    settings: tuple[tuple[int, int, int], tuple[int, int, int, int]],
    state: np.ndarray,
    shared: np.ndarray,
    words: np.ndarray,
) -> None:
    """The codes hold still through a block, so it takes a block at a time."""
    (signal, noise), (coarse_levels, fine_levels, switched), (analog, search) = (
        inputs,
        tables,
        settings,
    )
    ratio, start, sums = signal.shape[1], 0, state[_SUM]
    firsts = np.empty(_BLOCK * ratio + 1, i32)
    added, levels, results = np.empty_like(firsts), np.empty_like(firsts), np.empty_like(firsts)
    coarse, fine, status = np.empty(ratio, i32), np.empty(ratio, i32), np.empty(ratio, i32)
    while start < len(signal):
        frames = min(_BLOCK - (first_frame + start) % _BLOCK, len(signal) - start)
        for n in range(ratio):
            code, saturated = state[_CODE, n], state[_SATURATED, n]
            coarse[n] = coarse_levels[code >> _FINE_BITS]
            fine[n] = fine_levels[code & (1 << _FINE_BITS) - 1]
            status[n] = code | ((state[_BIT, n] != 0) | saturated << 1) << _CODE_BITS
            state[_EVER_SATURATED, n] |= saturated
        firsts[0], slots = shared[_LAST_LEVEL], frames * ratio
        for frame in range(frames):
            voltage, drawn = signal[start + frame], noise[start + frame]
            first, more = firsts[1 + frame * ratio :], added[frame * ratio :]
            for n in range(ratio):
                first[n], more[n] = _limited(voltage[n] - coarse[n], _RAIL), drawn[n] - fine[n]
        shared[_LAST_LEVEL] = firsts[slots]
        _amplify(firsts, added, analog, levels[:slots])
        _decide(levels[:slots], switched, results)
        for frame in range(frames):
            row, result = words[start + frame], results[frame * ratio :]
            for n in range(ratio):
                sums[n] += result[n]
                row[n] = result[n] & 0xFFFF | status[n] << 16
        start += frames
        if (first_frame + start) % _BLOCK == 0:
            _end_block(state, shared, search, first_frame + start == _BLOCK)


def _switched(registers: Registers) -> np.ndarray:
    bits, sides = range(_ADC_BITS - 1), ("high", "low")
    return np.array([[scalar(registers, f"sar_{side}{n}") for n in bits] for side in sides], i32)


def convert(registers: Registers, levels: np.ndarray) -> np.ndarray:
    """The SAR alone: from 2^-8 codes to signed codes."""
    results = np.empty(len(levels), i32)
    _decide(levels.astype(i32), _switched(registers), results)
    return results


class RapidMux32Model(ChipModel):
    def __init__(self, ratio: int, channels: int) -> None:
        self._ratio = ratio
        self._last_ticks = np.zeros((_TAPS - _TICKS, channels), i32)
        self._state, self._shared = np.zeros((len(_ROWS), ratio), i32), np.zeros(3, i64)

    def _taps(self, registers: Registers) -> np.ndarray:
        pairs = (registers[f"window_taps{n}"].reshape(-1, 2).T[::-1] for n in range(_TAPS // 2))
        return np.ascontiguousarray(np.concatenate(list(pairs)), i32)

    def run(
        self, registers: Registers, first_tick: int, voltage: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        def scalars(*names: str) -> tuple[int, ...]:
            return tuple(scalar(registers, name) for name in names)

        frames, first_frame = len(voltage) // _TICKS, first_tick // _TICKS
        ticks = np.concatenate([self._last_ticks, voltage])
        self._last_ticks = ticks[len(voltage) :]
        signal, noise = np.zeros((2, frames, self._ratio), i32)
        _windows(ticks, self._taps(registers), signal)
        if (levels := table(registers, "slot_noise", self._ratio).astype(i32)).any():
            seed, leaks = scalars("seed", "voltage_sampling")
            _noise(seed, first_frame, bool(leaks), levels, noise)

        tables = (registers["coarse_levels"], registers["fine_levels"], _switched(registers))
        settings = (
            scalars("crosstalk", "gain", "compresses"),
            scalars("search_target", "search_period", "drift_limit", "drift_blocks"),
        )
        words = np.zeros((frames, voltage.shape[1]), i32)
        _close_loop(
            first_frame, (signal, noise), tables, settings, self._state, self._shared, words
        )
        # Whatever meets a rail also takes the converter to its end, which the words show.
        return words.view(np.int16), np.zeros(words.shape, bool)

    def counters(self) -> Mapping[str, int]:
        saturated = sum(1 << n for n in np.flatnonzero(self._state[_EVER_SATURATED]).tolist())
        return {"searches": int(self._shared[_SEARCHES]), "saturated_channels": saturated}

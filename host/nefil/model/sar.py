"""The amplifier and 10-bit converter that chips with a feedback DAC share."""

import numpy as np

from nefil.model.kernel import kernel
from nefil_gateware.dsp import sar_spec as spec

_INPUT_SHIFT, _GAIN_SHIFT, _FRACTION = spec.INPUT_SHIFT, spec.GAIN_SHIFT, spec.FRACTION_BITS
_INPUT_TOP = (1 << spec.INPUT_BITS - 1) - 1
_LEVEL_TOP = (1 << spec.CODE_BITS + spec.FRACTION_BITS - 1) - 1
_LOWEST, _HIGHEST = spec.LOWEST_CODE, spec.HIGHEST_CODE
_BEND_SHIFT = spec.CUBIC_UNITY_BITS - 1


@kernel
def clip(value: int, low: int, high: int) -> int:
    return min(max(value, low), high)


@kernel
def convert(voltage: int, gain: int, cubic: int) -> int:
    taken = clip(np.int64(voltage) >> _INPUT_SHIFT, ~_INPUT_TOP, _INPUT_TOP)
    level = clip(taken * gain >> _GAIN_SHIFT, ~_LEVEL_TOP, _LEVEL_TOP)
    whole = level >> _FRACTION
    level += (level * cubic >> 17) * (whole * whole >> 2) >> _BEND_SHIFT
    return int(clip(level + (1 << _FRACTION - 1) >> _FRACTION, _LOWEST, _HIGHEST))


@kernel
def at_rail(code: int) -> bool:
    return code <= _LOWEST or code >= _HIGHEST

"""The keys of a scenario's top level, and of a change."""

import re
from typing import Any

from nefil.errors import InputError
from nefil.parameters import Choice, Flag, Integer, Parameter, Quantity
from nefil_gateware.spec import MAX_CHANNELS

FORMAT = 1
DEFAULT_SECONDS = 1.0
YEAR_S = 365 * 86400.0


class _ChannelCount(Integer):
    def _refuse(self, value: Any) -> InputError:
        error = super()._refuse(value)
        if isinstance(value, list) or re.search(r"[0-9]\s*[,-]", str(value)):
            return InputError(f"{error} To keep only some, list them in `saved_channels`.")
        return error


KEYS = (
    Choice("format", "The version of this file's format.", FORMAT, (FORMAT,)),
    Parameter("chip", "Its name; `nefil chips` lists them."),
    _ChannelCount("channels", "Default: all that the chip has.", None, (1, MAX_CHANNELS)),
    Parameter("link_channels", 'Those that the link carries, such as "0-383,512-639".', None),
    Parameter("saved_channels", 'Those that a run folder keeps, such as "3,40-47".', None),
    Quantity("seconds", "Default: the longest replay, or else 1 s.", None, "s", (0.0, YEAR_S)),
    Integer("seed", "Chooses all noise.", 1, (0, 2**32 - 1)),
    Flag("ideal", "No noise, gain error, mismatch, distortion or leakage from the front end."),
    Flag("record_startup", "Time zero comes as soon as the chip sends words, not once it settles."),
    Parameter("settings", "The chip's own; `nefil chips CHIP` lists them.", {}),
    Parameter("signal", "Signals add up. With none, the inputs are shorted.", ()),
    Parameter("electrode", "A table. Without it, the signals reach the chip directly.", None),
    Parameter("probe", "A probeinterface .json file. Default: the chip's own layout.", None),
    Parameter("change", "What changes during the run, in the order of time.", ()),
    Parameter("fault", "What goes wrong with the chip, at known times.", ()),
)
CHANGE_KEYS = (
    Quantity("at", "When, to the nearest sample.", unit="s", limits=(-YEAR_S, YEAR_S)),
    Parameter("settings", "Those of the chip's settings that change.", {}),
    Parameter("signal", "Signals that replace all earlier ones.", None),
    Parameter("edit", 'New keys for signals by their number: edit.0.amplitude = "1 mV".', {}),
)

"""What ``Device.impedance`` gives, and what it asks of a chip."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from nefil.chip import Settings
from nefil.recording import Recording


@dataclass(frozen=True, eq=False)
class Impedance:
    """Each array has an element for each of ``channels``. One that clipped has NaN for a value."""

    frequency_hz: float
    channels: np.ndarray
    complex_ohm: np.ndarray
    error_ohm: np.ndarray
    """One standard error, from what the fit left over."""
    current_a: np.ndarray
    """The peak that each was measured with."""
    clipped: np.ndarray

    @property
    def magnitude_ohm(self) -> np.ndarray:
        return np.abs(self.complex_ohm)

    @property
    def phase_deg(self) -> np.ndarray:
        """The voltage's lead over the current: −90 for a capacitor."""
        return np.degrees(np.angle(self.complex_ohm))


Take = Callable[[Settings, float], tuple[Recording, np.ndarray]]
"""Changes some settings, and records so many seconds from then on. It also says which channels
were overdriven meanwhile."""


@runtime_checkable
class ImpedanceMeter(Protocol):
    """A chip that can send a current through its electrodes."""

    def measure_impedance(
        self, take: Take, frequency_hz: float, current_a: float | None, channels: np.ndarray
    ) -> Impedance: ...

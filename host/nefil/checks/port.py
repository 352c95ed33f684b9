"""The verdict on a chip's serial word port."""

from collections.abc import Mapping

from nefil.checks.expectation import Check


def port_check(counters: Mapping[str, int]) -> Check:
    locked, faults = counters["port_locked"], counters["port_faults"]
    detail = f"the capture is {'in' if locked else 'out of'} lock; {faults} markers out of place"
    return Check("serial port", bool(locked) and not faults, detail)

import threading
import time

import pytest

from nefil.errors import DeviceError
from nefil.link.gatherer import Gatherer
from support.runs import sigma512
from support.tapped import run_tapped


class Link:
    """A frame comes with each look, up to ``last``. Then it is silent, or it fails."""

    def __init__(self, last, fails=False):
        self.arrived, self.failures, self.threads = 0, 0, set()
        self._last, self._fails = last, fails
        self.gatherer = Gatherer(self._pump_until, lambda: self.arrived)

    def _pump_until(self, done):
        while not done():
            self.threads.add(threading.current_thread())
            if self.arrived < self._last:
                self.arrived += 1
            elif self._fails:
                self.failures += 1
                raise DeviceError("it fell silent")
            time.sleep(0.001)


def test_it_gathers_what_is_asked_for_and_leaves_the_rest_to_the_caller():
    link = Link(100)
    link.gatherer.ask(5)
    link.gatherer.ask(10)
    link.gatherer.wait_for(10)
    assert link.arrived == 10
    assert threading.current_thread() not in link.threads
    link.gatherer.wait_for(12)
    assert link.arrived == 12
    assert threading.current_thread() in link.threads
    link.gatherer.close()


@pytest.mark.parametrize("ending", ["stop", "close"])
def test_a_wait_for_frames_that_never_come_can_be_ended(ending):
    link = Link(3)
    link.gatherer.ask(3)
    link.gatherer.ask(10)
    link.gatherer.wait_for(3)
    getattr(link.gatherer, ending)()
    link.threads.clear()
    time.sleep(0.01)
    assert not link.threads
    link.gatherer.close()


def test_a_failure_is_met_once_and_raised_after_the_frames_before_it():
    link = Link(7, fails=True)
    for frame in (5, 10, 15):
        link.gatherer.ask(frame)
    while not link.failures:
        time.sleep(0.001)
    link.gatherer.wait_for(5)
    with pytest.raises(DeviceError, match="silent"):
        link.gatherer.wait_for(10)
    link.gatherer.close()
    assert link.failures == 1


def test_the_simulation_goes_on_while_a_block_is_dealt_with(tmp_path):
    reached = []

    def linger(block, run):
        frames, deadline_s = run.session.target._stream.frames, time.monotonic() + 60
        while not (reached or frames.available >= 1000 or time.monotonic() > deadline_s):
            time.sleep(0.01)
        reached.append(frames.available)

    assert run_tapped(sigma512(seconds=0.06), tmp_path / "run", linger, on="sim").passed
    assert reached[0] >= 1000

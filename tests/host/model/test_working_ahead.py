import numpy as np
import pytest

from nefil.chips.sigma512.model import Sigma512Model
from nefil.model.emulator import EmulatorModel
from nefil.scenario import program_of
from nefil.targets.base import RunMode
from nefil.targets.model import ModelTarget
from support.runs import busy


def test_blocks_of_any_size_join_up_and_a_change_lands_where_the_halt_says():
    program = program_of(busy(channels=40))
    target, plain = ModelTarget(), EmulatorModel(program)
    first = target.start(program, RunMode())
    target.run_until(first + 1000)
    blocks = [target.receive(count) for count in (50, 7, 100)]
    halted = target.halt()
    assert halted == first + 257

    change = {"gain": np.array([1])}
    target.write(halted, change)
    target.run_until(first + 400)
    blocks += [target.receive(count) for count in (3, 200, 40)]
    assert target.halt() == first + 400
    target.close()

    plain.driver.bring_up()
    plain.write(halted, change)
    assert [block.first - first for block in blocks] == [0, 50, 57, 157, 160, 360]
    np.testing.assert_array_equal(np.vstack([block.words for block in blocks]), plain.run(400)[0])
    plain.close()


def test_blocks_that_are_begun_together_equal_one_block_across_a_change():
    program = program_of(busy(channels=70))
    together, plain = EmulatorModel(program), EmulatorModel(program)
    for model in (together, plain):
        model.driver.bring_up()
        model.write(model.frame + 950, {"gain": np.array([1]), "noise_on": np.array([0])})
    begun = [together.begin(count) for count in (900, 1, 30, 500, 69)]
    words = np.vstack([each.result()[0] for each in begun])
    np.testing.assert_array_equal(words, plain.run(1500)[0])
    together.close()
    plain.close()


def test_an_error_on_a_core_reaches_the_caller(monkeypatch):
    target = ModelTarget()
    target.run_until(target.start(program_of(busy(channels=40)), RunMode()) + 1000)
    monkeypatch.setattr(Sigma512Model, "run", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        target.receive(100)
    target.close()

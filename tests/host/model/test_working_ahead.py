import numpy as np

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

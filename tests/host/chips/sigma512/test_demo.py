import pytest

import nefil
from nefil.overrides import scenario_from
from nefil.scenario import program_of
from support.preparation import truth_table


def test_the_demo_has_spikes_and_trials_and_its_checks_still_judge(tmp_path):
    result = nefil.run("sigma512", "model", tmp_path)
    assert result.passed
    assert {"tone frequency", "tone amplitude", "noise floor"} < {c.name for c in result.checks}
    assert len(truth_table(tmp_path, "spikes")) > 100
    assert len(truth_table(tmp_path, "events")) == 2


@pytest.mark.parametrize("channels", [1, 2, 3, 13, 129, 512])
def test_the_demo_fits_any_channel_count_and_seed_and_leaves_channels_to_judge(channels):
    for seed in range(4):
        program = program_of(scenario_from("sigma512", {"channels": channels, "seed": seed}))
        assert program.channels == channels
        assert 0 not in program.unpredictable

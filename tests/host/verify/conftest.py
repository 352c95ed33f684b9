import numpy as np
import pytest

import nefil
from nefil.formats import open_source
from nefil.overrides import scenario_from
from nefil.verify.audit import audit
from support.faults import AUDIT
from support.runs import SMALL, recorded_steps


class Bench:
    """One run of audit.toml, against which altered copies of its samples are audited."""

    def __init__(self, folder, chip="sigma512", channels=SMALL, seconds=1.5):
        self.folder, self.run = folder, folder / "run"
        keys = {"chip": chip, "channels": channels, "seconds": seconds}
        self.scenario = scenario_from(AUDIT, keys)
        nefil.run(self.scenario, "model", self.run, check=False)
        self.all_steps = recorded_steps(self.run, channels)
        self.steps = self.all_steps[:14_000]
        self.step_uv = float(open_source(self.run).scales_uv[0])

    def audit(self, values, **options):
        np.save(self.folder / "theirs.npy", values)
        options = {"scale_uv": self.step_uv, "channels": values.shape[1], "run": self.run} | options
        return audit(self.folder / "theirs.npy", self.scenario, **options)


@pytest.fixture(scope="session")
def bench(tmp_path_factory):
    return Bench(tmp_path_factory.mktemp("audit"))

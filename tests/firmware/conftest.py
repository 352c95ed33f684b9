import pytest

from nefil.progress import Progress
from nefil.scenario import program_of
from nefil.targets.choose import open_target
from support.runs import sigma512


@pytest.fixture
def wire():
    """To a small simulated SoC that has just been powered up."""
    target = open_target("sim", program_of(sigma512()), Progress(shown=False))
    yield target.wire
    target.close()

"""The ``nefil_device`` fixture. pytest loads this in every project, so it imports nefil late."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from nefil import Device

_DEFAULT_TARGET = "model"
_MODES = ("paced", "check", "triggered")


def pytest_addoption(parser: pytest.Parser) -> None:
    doc = "model (default), sim, udp://HOST:PORT, serial:DEVICE, litex://HOST:PORT or pynq"
    parser.getgroup("nefil").addoption(
        "--nefil-target",
        action="append",
        metavar="TARGET",
        help=f"where nefil_device runs: {doc}. Repeat it to run each test on each.",
    )
    parser.addini("nefil_target", "the targets of nefil_device without --nefil-target", "args")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "nefil(scenario, **keys): what nefil_device runs: a Scenario, a file or a chip's name, "
        "with a scenario's keys laid over it, and connect's paced, check and triggered",
    )


def _targets(config: pytest.Config) -> list[str]:
    given = config.getoption("--nefil-target") or config.getini("nefil_target")
    return list(dict.fromkeys(given or [_DEFAULT_TARGET]))


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "nefil_target" in metafunc.fixturenames and len(targets := _targets(metafunc.config)) > 1:
        metafunc.parametrize("nefil_target", targets, indirect=True, scope="session")


@pytest.fixture(scope="session")
def nefil_target(request: pytest.FixtureRequest) -> str:
    """The target's name, as ``nefil.connect`` and ``nefil.run`` take it."""
    return getattr(request, "param", _targets(request.config)[0])


def _connect(request: pytest.FixtureRequest, target: str) -> "Device":
    from nefil import InputError, Scenario, connect
    from nefil.chip import chip_names

    what: Any = None
    keys: dict[str, Any] = {}
    # From the module's marker in to the test's own, which has the last word.
    for marker in reversed(list(request.node.iter_markers("nefil"))):
        if len(marker.args) > 1:
            raise InputError("@pytest.mark.nefil takes one scenario, and then keywords.")
        given = dict(marker.kwargs)
        if (named := marker.args[0] if marker.args else given.pop("scenario", None)) is not None:
            what, keys = named, {key: keys[key] for key in _MODES if key in keys}
        keys |= given
    what = getattr(request, "param", what)
    modes = {key: keys.pop(key) for key in _MODES if key in keys}

    folder = request.path.parent
    if isinstance(what, Scenario):
        scenario = what.replace(**keys, folder=folder) if keys else what
    elif what is None and "chip" in keys:
        scenario = Scenario(**keys, folder=folder)
    else:
        from nefil.overrides import scenario_from

        if what is None:
            raise InputError(
                'nefil_device needs a scenario. Mark the test with @pytest.mark.nefil("S.toml"), '
                f"or with a chip's name: {', '.join(chip_names())}."
            )
        is_name = isinstance(what, str) and what.isidentifier() and not (folder / what).is_file()
        # A demo is laid out for its number of channels.
        early = {"channels": keys.pop("channels", None)}
        scenario = scenario_from(what if is_name else folder / what, early)
        scenario = scenario.replace(**keys, folder=folder) if keys else scenario
    return connect(scenario, target, **modes)


@pytest.fixture
def nefil_device(request: pytest.FixtureRequest, nefil_target: str) -> Iterator["Device"]:
    """A chip at time zero, with the scenario of ``@pytest.mark.nefil``, on ``--nefil-target``."""
    from nefil import NefilError

    try:
        device = _connect(request, nefil_target)
    except NefilError as error:
        raise pytest.fail.Exception(f"nefil: {error}", pytrace=False) from None
    with device:
        yield device

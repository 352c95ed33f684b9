"""Look at a run in the browser, or play it to the Open Ephys GUI."""

import argparse
import contextlib
import json
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from nefil.cli.outcome import Outcome
from nefil.errors import InputError

if TYPE_CHECKING:
    from nefil.outlets.ephys_socket import EphysSocket
    from nefil.outlets.feeds import Feed
    from nefil.outlets.live import Tap
    from nefil.progress import Progress
    from nefil.scenario import Scenario
    from nefil.view.api import Api

_PLUGIN_PORT = 9001
_LAST_LOOK_S = 0.5


def _port(text: str) -> int:
    if not (text.isdecimal() and len(text) <= 5 and int(text) < 1 << 16):
        raise argparse.ArgumentTypeError(f"{text!r} is no port. Give 1 to 65535, or 0 for any")
    return int(text)


def _add_socket_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--ephys-socket",
        nargs="?",
        type=_port,
        const=_PLUGIN_PORT,
        metavar="PORT",
        help=f"stream to the Open Ephys GUI in real time (default port: {_PLUGIN_PORT})",
    )
    parser.add_argument("--ephys-scale", metavar="UV", help="the plugin's scale (default: 1)")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="a run folder")
    parser.add_argument("--port", type=_port, default=0, metavar="N", help="default: a free one")
    _add_socket_arguments(parser)


def add_outlet_arguments(parser: argparse.ArgumentParser) -> None:
    """For ``nefil run``."""
    parser.add_argument("--view", action="store_true", help="watch and steer it in the browser")
    parser.add_argument("--view-port", type=_port, metavar="N", help="default: a free one")
    _add_socket_arguments(parser)


def _scale_uv(arguments: argparse.Namespace) -> float:
    from nefil.parameters import Quantity, blamed

    if arguments.ephys_scale is None:
        return 1.0
    if arguments.ephys_socket is None:
        raise InputError("--ephys-scale needs --ephys-socket.")
    with blamed("--ephys-scale"):
        return Quantity("scale", "", limits=(1e-4, 9999.9)).parse(arguments.ephys_scale)


def _socket(
    feed: "Feed", rate_hz: float, arguments: argparse.Namespace, progress: "Progress"
) -> "EphysSocket":
    from nefil.outlets.ephys_socket import EphysSocket

    outlet = EphysSocket(feed, rate_hz, arguments.ephys_socket, _scale_uv(arguments))
    progress.say(outlet.advice())
    return outlet


@contextlib.contextmanager
def _page(api: "Api", port: int, progress: "Progress") -> Iterator[str]:
    import webbrowser

    from nefil.view.server import ViewServer

    with contextlib.closing(ViewServer(api, port)) as server:
        progress.say(f"View: {server.url} {server.note}".rstrip())
        # With no desktop, Python would start a text browser in this very terminal.
        desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
        if sys.stderr.isatty() and (desktop or "BROWSER" in os.environ):
            threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()
        yield server.url


def _until_interrupted() -> None:
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with contextlib.suppress(KeyboardInterrupt):
            threading.Event().wait()
    finally:
        signal.signal(signal.SIGTERM, usual)


@contextlib.contextmanager
def outlets(
    arguments: argparse.Namespace, scenario: "Scenario", progress: "Progress"
) -> Iterator[list["Tap"]]:
    """The taps that ``nefil run`` is asked for. In a terminal, the view outlasts the run."""
    _scale_uv(arguments)
    taps: list[Tap] = []
    remote = None
    with contextlib.ExitStack() as pages:
        with contextlib.ExitStack() as during:
            if arguments.view or arguments.view_port is not None:
                from nefil.view.api import Api
                from nefil.view.remote import Remote

                taps.append(remote := Remote())
                pages.enter_context(_page(Api(None, remote), arguments.view_port or 0, progress))
            if arguments.ephys_socket is not None:
                from nefil.outlets.feeds import LiveFeed

                taps.append(feed := LiveFeed(scenario.saved_channels or range(scenario.channels)))
                during.enter_context(_socket(feed, scenario.rate_hz, arguments, progress))
            if remote:
                during.callback(remote.end)
            yield taps
        if remote and sys.stderr.isatty() and not arguments.json:
            progress.say("The run has ended. Ctrl-C closes the view, and prints the result.")
            _until_interrupted()
        elif remote:
            time.sleep(_LAST_LOOK_S)  # So that an open page learns the verdict.


def _check(path: Path, api: "Api", progress: "Progress") -> None:
    from nefil.formats import open_source

    try:
        open_source(path)
    except InputError as error:
        api.notes.append(str(error))
        progress.say(f"note: {error}")


def execute(arguments: argparse.Namespace) -> Outcome:
    from nefil.formats import open_source
    from nefil.outlets.feeds import PlayedFeed
    from nefil.progress import Progress
    from nefil.view.api import Api
    from nefil.view.stored import StoredRun

    _scale_uv(arguments)
    api, progress = Api(StoredRun(arguments.run)), Progress(shown=True)
    with contextlib.ExitStack() as stack:
        facts: dict[str, object] = {}
        if arguments.ephys_socket is not None:
            source = open_source(arguments.run)
            outlet = _socket(PlayedFeed(source), source.rate_hz, arguments, progress)
            facts["ephys_socket"] = stack.enter_context(outlet).port
        facts["url"] = stack.enter_context(_page(api, arguments.port, progress))
        # The checksums take as long as reading the whole recording.
        threading.Thread(target=_check, args=(arguments.run, api, progress), daemon=True).start()
        if arguments.json:
            print(json.dumps(facts), file=arguments.stdout, flush=True)
        progress.say("Ctrl-C stops it.")
        _until_interrupted()
    return Outcome({}, "")

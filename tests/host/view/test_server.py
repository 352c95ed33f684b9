import contextlib
import http.client
import json
import queue
import socket
import threading
from urllib.parse import urlsplit
from urllib.request import urlopen

import pytest

import nefil
from nefil.view.api import Api
from nefil.view.remote import Remote
from nefil.view.server import ViewServer
from nefil.view.stored import StoredRun
from support.tapped import run_tapped

SCENARIO = nefil.Scenario("sigma512", channels=4, seconds=0.2)


class Heeded(Api):
    def __init__(self, folder):
        super().__init__(StoredRun(folder))
        self.changes = []

    def change(self, request):
        self.changes.append(request)


def send(server, method, path, body=None, **headers):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", server.port)) as connection:
        connection.request(method, path, body, headers)
        reply = connection.getresponse()
        return reply.status, reply.read()


def test_only_its_own_page_is_heeded(finished):
    with contextlib.closing(ViewServer(api := Heeded(finished), 0)) as server:
        assert server.server_address[0] == "127.0.0.1"
        home, own = urlsplit(server.url).path, f"http://127.0.0.1:{server.port}"

        def post(path=home, body="{}", **headers):
            return send(server, "POST", path + "api/change", body, **headers)[0]

        renamed = f"elsewhere.test:{server.port}"
        refused = [
            post(),
            post(Origin="null"),
            post(Origin=f"http://127.0.0.1:{server.port + 1}"),
            post(Origin=f"http://{renamed}", Host=renamed),
            post("/", Origin=own),
            post("/guess/", Origin=own),
            send(server, "GET", "/api/state")[0],
            send(server, "GET", home, Host=renamed)[0],
        ]
        assert set(refused) == {403}
        assert send(server, "GET", home + "../api.py")[0] == 404
        assert send(server, "GET", home + "api/change")[0] == post(body="{", Origin=own) == 400
        assert api.changes == []
        assert (post(Origin=own), api.changes) == (200, [{}])


def test_viewers_that_stall_or_vanish_cost_no_sample(tmp_path):
    remote, answers = Remote(), []
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(contextlib.closing(ViewServer(Api(None, remote), 0)))
        home = urlsplit(server.url).path
        question = f"GET {home}api/traces?channels=all&count=1000 HTTP/1.1\r\nHost: localhost\r\n"

        def viewers(block, run):
            for text, stays in ((question, True), (question + "\r\n", False)):
                viewer = stack.enter_context(socket.create_connection(("127.0.0.1", server.port)))
                viewer.sendall(text.encode())
                if not stays:
                    viewer.close()
            answers.append(json.loads(send(server, "GET", home + "api/state")[1])["samples"])

        watched = run_tapped(SCENARIO, tmp_path / "watched", remote, viewers)
    assert answers == [1200, 2400, 3600, 4800, 6000]
    assert (watched.passed, watched.crc32) == (True, run_tapped(SCENARIO, tmp_path / "a").crc32)


def test_a_change_that_waits_when_the_run_ends_is_answered(tmp_path):
    remote, asking, said = Remote(), threading.Event(), []

    def ask():
        with pytest.raises(nefil.InputError) as refusal:
            remote.change(lambda now: asking.set() or now)
        said.append(str(refusal.value))

    def at_the_end(block, run):
        if run.result.samples == 6000:
            asker.start()
            asking.wait()

    asker = threading.Thread(target=ask, daemon=True)
    run_tapped(SCENARIO, tmp_path, remote, at_the_end)
    remote.end()
    asker.join(60)
    assert said == ["the run has ended."]


def test_ports_in_use_cost_no_sample(cli):
    words = ("run", "sigma512", "--target", "model", "--channels", 4, "--seconds", 0.1, "--json")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = cli(*words, "--view-port", port, "--ephys-socket", port)
    assert done.stderr.count(f"Port {port} cannot be had") == 2
    assert (done.status, done.json["crc32"]) == (0, cli(*words).json["crc32"])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("view", "."), "is not a run"),
        (("run", "sigma512", "--view-port", "70000"), "is no port"),
        (("run", "sigma512", "--ephys-scale", "1"), "needs --ephys-socket"),
        (("run", "sigma512", "--ephys-socket", "0", "--ephys-scale", "0"), "out of range"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, tmp_path, words, cause):
    done = cli(*words)
    assert (done.status, cause in done.stderr, list(tmp_path.iterdir())) == (2, True, [])


def test_a_missing_plotting_library_is_named_before_the_run(cli, monkeypatch, tmp_path):
    monkeypatch.setattr("nefil.view.server.find_spec", lambda name: None)
    done = cli("run", "sigma512", "--view")
    assert (done.status, '".[view]"' in done.stderr, list(tmp_path.iterdir())) == (3, True, [])


def test_in_a_terminal_the_browser_opens_and_the_view_outlasts_the_run(cli, monkeypatch):
    opened, phases = queue.SimpleQueue(), []

    def look_and_interrupt():
        with urlopen(opened.get(timeout=60) + "api/state") as reply:
            phases.append(json.load(reply)["phase"])

    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setattr("webbrowser.open", opened.put)
    monkeypatch.setattr("nefil.cli.view._until_interrupted", look_and_interrupt)
    done = cli("run", "sigma512", "--target", "model", "--channels", 4, "--seconds", 0.1, "--view")
    assert (phases, done.status, "passed. Report:" in done.stdout) == (["passed"], 0, True)

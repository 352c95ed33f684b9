"""One table, wherever its points run and whatever is killed."""

import contextlib
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import distributed
import pytest

from nefil.lab import extras
from nefil.sweep import cluster
from support.cli import run_nefil
from support.sweeps import TONE, skip_plots, table_of

CUSTOM = '[[custom]]\nfile = "own.py"\nfunction = "own"\nfigures = ["first_uv"]\n'
HUNDRED = f"""draws = 5
{TONE}{CUSTOM}
[grid]
gain = [50, 200]
seed = {{ from = 1, to = 10 }}
[random]
signal.0.amplitude = {{ log_uniform = ["50 uV", "1 mV"] }}
"""
# A file beside it says whom the point with seed 7 kills. It prints, as users' code does.
OWN = """
import os, signal
from pathlib import Path

def own(recording, scenario):
    print("measuring")
    here = Path(__file__).parent
    (here / f"{os.getpid()}.worked").touch()
    victims = {"worker": os.getpid(), "sweep": os.getppid(), "every-worker": os.getpid()}
    for name, victim in victims.items() if scenario.seed == 7 else ():
        try:
            (here / name).stat() if name == "every-worker" else (here / name).unlink()
        except FileNotFoundError:
            continue
        os.kill(victim, signal.SIGKILL)
    return {"first_uv": recording.microvolts[0, 0]}
"""


@pytest.fixture
def table(cli, monkeypatch):
    """Runs a sweep with real workers, and gives its table's bytes."""
    skip_plots(monkeypatch)
    Path("own.py").write_text(OWN)

    def of(text, *words):
        Path("s.toml").write_text(text)
        done = cli("sweep", "s.toml", "--out", "out", "--force", "--json", *words)
        assert done.json["points"], done.stderr
        return Path("out/table.csv").read_bytes()

    return of


def workers_so_far():
    return {int(each.stem) for each in Path().glob("*.worked")}


def bare_scheduler():
    return distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", scheduler_port=0, dashboard_address="127.0.0.1:0"
    )


@contextlib.contextmanager
def dask_on_loopback(workers):
    """Its address, and its workers. They have no nanny, so one that is killed stays dead."""
    with bare_scheduler() as scheduler:
        address = scheduler.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-dashboard"]
        started = [subprocess.Popen([*command, "--nthreads=1"]) for _ in range(workers)]
        try:
            scheduler.wait_for_workers(workers, timeout=600)
            yield address, started
        finally:
            for worker in started:
                worker.kill()
                worker.wait()


@pytest.mark.slow
def test_100_points_give_one_table_locally_on_dask_and_after_a_worker_is_killed(table):
    wanted = table(HUNDRED, "--jobs", 2)
    assert len({row["noise_uv"] for row in table_of("out") if not row["error"]}) > 95
    assert len(table_of("out")) == 100
    with dask_on_loopback(2) as (address, workers):
        assert table(HUNDRED, "--scheduler", address) == wanted
        assert workers_so_far() >= {each.pid for each in workers}
        Path("worker").touch()
        assert table(HUNDRED, "--scheduler", address) == wanted
        assert {each.poll() for each in workers} == {None, -signal.SIGKILL}


FEW = f"{TONE}{CUSTOM}[grid]\nseed = [5, 6, 7, 8]\n"


def test_a_local_worker_that_is_killed_loses_no_point(table, sweep):
    sweep(FEW)
    wanted = Path("out/table.csv").read_bytes()
    Path("worker").touch()
    assert table(FEW, "--jobs", 1) == wanted
    assert len(workers_so_far()) == 3, "this process, the worker that died, and its successor"


@pytest.mark.slow
def test_a_point_that_kills_every_worker_is_a_row_with_an_error(table):
    Path("every-worker").touch()
    table(FEW, "--jobs", 1)
    assert ["worker died" in row["error"] for row in table_of("out")] == [False, False, True, False]


def test_a_killed_sweep_leaves_no_worker_and_resumes(table, sweep):
    Path("s.toml").write_text(FEW)
    Path("sweep").touch()
    # This returns only once the worker, too, has let go of stderr.
    killed = run_nefil("sweep", "s.toml", "--out", "out", "--jobs", 1, "--json")
    assert (killed.status, killed.stdout) == (-signal.SIGKILL, "")
    assert not Path("out/table.csv").exists()
    resumed, afresh = sweep(FEW).json, sweep(FEW, "--force").json
    assert resumed["resumed"] in (1, 2)
    assert resumed["rows"] == afresh["rows"]


@pytest.mark.slow
def test_a_scheduler_that_goes_away_ends_the_sweep(sweep):
    def close_once_it_has_work():
        while not scheduler.scheduler.tasks:
            time.sleep(0.05)
        scheduler.close()

    with bare_scheduler() as scheduler:
        threading.Thread(target=close_once_it_has_work, daemon=True).start()
        done = sweep(TONE, "--scheduler", scheduler.scheduler_address)
    assert "has no workers yet" in done.stderr
    assert (done.status, "went away" in done.json["error"]) == (3, True)


def test_a_scheduler_that_is_not_there_and_a_missing_dask_are_named(sweep, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        done = sweep(TONE, "--scheduler", address)
        assert (done.status, "no Dask scheduler answers" in done.stderr) == (3, True)
        monkeypatch.setattr(extras, "find_spec", lambda name: None)
        assert 'pip install "nefil[dask]"' in sweep(TONE, "--scheduler", address).stderr

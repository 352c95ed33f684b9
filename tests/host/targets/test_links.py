"""The real link gateware, served, against the real host code."""

import contextlib
import os
import random
import select
import socket
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import serial
from litex.tools.remote.comm_udp import CommUDP

import nefil
from nefil.link import etherbone, packets
from nefil.recording import concatenated
from nefil.targets.udp import UdpWire
from nefil_firmware import protocol
from nefil_gateware.capture.spec import Kind
from nefil_soc.build_spec import MAILBOX_BASE, BuildSpec
from support.cli import run_process
from support.runs import SMALL, TONES, busy, listed, record
from support.served import (
    TOOLS,
    Weather,
    address_of,
    assert_equals_the_model,
    csr_address,
    free_port,
    is_data,
    litex_server,
    loopback_socket,
    process,
    relay,
    samples_in,
    sequence_of,
    serial_relay,
)

ROOT = Path(__file__).resolve().parents[3]


def read_until(port, ending, patience_s=60):
    said, deadline_s = b"", time.monotonic() + patience_s
    while ending not in said and time.monotonic() < deadline_s:
        if select.select([port], [], [], 0.1)[0]:
            said += os.read(port, 4096)
    return said.decode()


def test_a_run_over_ethernet_equals_the_model_replay_included(ethernet, with_replay):
    assert_equals_the_model(with_replay(0.05), ethernet.target)


@pytest.mark.parametrize(("share", "seconds"), [(0.01, 0.15), (0.1, 0.03)])
def test_a_lossy_network_never_shows_in_lock_step(ethernet, with_replay, share, seconds):
    weather = Weather(share, seed=3)
    with relay(ethernet.target, weather) as target:
        assert_equals_the_model(with_replay(seconds), target)
    assert min(weather.counts.values()) > 0


def test_a_lost_last_packet_is_asked_for_again(ethernet):
    lost = []

    def lose_the_short_one(data, _):
        if is_data(data) and len(data) < 1000 and not lost:
            lost.append(data)
            return []
        return [data]

    with (
        relay(ethernet.target, lose_the_short_one) as target,
        nefil.connect(busy(), target) as device,
    ):
        assert device.record().gaps == []
        assert lost
        assert device.counters()["packets_resent"] >= 1


def test_fewer_channels_than_were_built_and_a_live_change(ethernet):
    def samples(target):
        with nefil.connect(busy(channels=6), target) as device:
            before = device.record(0.005)
            device.set(gain=200)
            return np.concatenate([before.steps, device.record(0.005).steps])

    assert np.array_equal(samples(ethernet.target), samples("model"))


def test_a_paced_run_lists_exactly_the_frames_that_the_network_lost(ethernet, tmp_path):
    scenario, missing = busy(seconds=0.05), set()

    def lose(data, _):
        if not is_data(data) or sequence_of(data) not in (20, 21, 22, 50):
            return [data]
        missing.update(samples_in(data, scenario))
        return []

    with relay(ethernet.target, lose) as target:
        result = nefil.run(scenario, target, tmp_path / "run", paced=True)
    assert len(result.gaps) == 2
    assert {gap.first_sample + n for gap in result.gaps for n in range(gap.count)} == missing
    verdicts = {check.name: check.passed for check in result.checks}
    assert (verdicts["model"], verdicts["continuity"], result.complete) == (True, False, True)


def test_a_paced_reader_that_stalls_is_told_exactly_what_it_missed(ethernet, monkeypatch):
    monkeypatch.setattr("nefil.targets.udp.WANTED_BUFFER_BYTES", 1 << 14)
    scenario = busy(seconds=0.25)  # The first block, the four that are read ahead, and more.
    with nefil.connect(scenario, ethernet.target, paced=True) as device:
        blocks = device.stream()
        first = next(blocks)
        with contextlib.closing(UdpWire(*address_of(ethernet.target), "board")) as bystander:
            frame_address = csr_address(ethernet.csr_csv, "emulator_frame")
            while bystander.read(frame_address, 1)[0] < 0.25 * 60_000:
                time.sleep(0.05)
        recording = concatenated([first, *blocks])
    assert len(recording) == 7500
    assert recording.gaps
    touched = listed(recording.gaps, len(recording), trail=23)
    differs = (recording.steps != record(scenario).steps).any(axis=1)
    assert not differs[~touched].any()
    assert differs[touched].mean() > 0.9


def test_malformed_datagrams_leave_the_board_working(ethernet):
    draw = random.Random(5)
    sound = [etherbone.read_request(MAILBOX_BASE, count) for count in (1, 64, 200)]
    sound.append(packets.packet(Kind.REPLAY, 0, 0, payload=bytes(1024)))
    with contextlib.closing(UdpWire(*address_of(ethernet.target), "board")) as wire:
        for _ in range(60):
            whole = draw.choice(sound)
            wire.send(whole[: draw.randrange(len(whole))])
            wire.send(whole + bytes(draw.choice([0, 1, 4, 400])))
            wire.send(draw.randbytes(draw.randrange(40)))
            assert wire.read(MAILBOX_BASE, 1) == [protocol.MAGIC]
    assert_equals_the_model(busy(seconds=0.005), ethernet.target)


def test_etherbone_answers_litexs_own_client(ethernet):
    client = CommUDP(*address_of(ethernet.target))
    with loopback_socket() as client.socket:  # Its own open() binds every interface.
        client.socket.settimeout(10)
        assert client.probe(*address_of(ethernet.target)) == 1
        assert client.read(MAILBOX_BASE) == protocol.MAGIC


def test_the_console_of_a_served_board_is_a_terminal(ethernet):
    with serial.Serial(ethernet.console) as port:
        port.write(b"id\r")
        assert f"nefil {ethernet.build_id}" in read_until(port.fileno(), b"nefil> ")


def test_another_builds_id_is_refused_before_any_write(ethernet, cli, monkeypatch):
    monkeypatch.setattr(BuildSpec, "id", "0" * 16)
    seen = []
    with relay(ethernet.target, lambda data, up: seen.extend([data] * up) or [data]) as target:
        done = cli("run", "sigma512", "--channels", SMALL, "--target", target)
    assert done.status == 3
    assert ethernet.build_id in done.stderr
    assert seen
    assert all(data.startswith(b"No") and data[10] == 0 for data in seen)


def test_a_scenario_beyond_the_build_names_the_build_that_would_do(ethernet, cli):
    done = cli("run", TONES, "--channels", 40, "--target", ethernet.target)
    assert done.status == 2
    assert "nefil serve sigma512 --channels 40" in done.stderr


def one_pole_db(*frequencies_khz):
    return -10 * np.log10(1 + (np.array(frequencies_khz) / 5.8) ** 2)


@pytest.mark.parametrize(
    ("example", "words", "column", "expected", "tolerance"),
    [
        ("gain_sweep", [], 1, 492.8 * np.array([1, 1, 1, 1.068, 0.85, 1]), 6),
        ("frequency_response", [], 1, one_pole_db(0.1, 0.2, 0.5, 1, 2, 3, 4, 5.8, 8, 10, 12), 0.05),
        ("replay", [], 2, [12] * 12, 0),
        ("soak", ["0.05"], 0, [1500], 0),
    ],
)
def test_the_examples_measure_a_board(ethernet, example, words, column, expected, tolerance):
    done = run_process(sys.executable, ROOT / f"examples/{example}.py", ethernet.target, *words)
    assert done.status == 0, done.stderr
    table = np.loadtxt(done.stdout.splitlines()[1:], ndmin=2)
    assert table[: len(expected), column] == pytest.approx(expected, abs=tolerance)


def test_a_run_over_a_serial_line_equals_the_model(uart, with_replay):
    assert_equals_the_model(with_replay(0.005), uart.target)


def test_bytes_lost_or_changed_on_a_serial_line_never_show(uart, with_replay):
    draw, faults = random.Random(2), []

    def damage(data, to_board):
        if draw.random() >= len(data) / 4000:
            return data
        faults.append(to_board)
        place = draw.randrange(len(data))
        return data[:place] + draw.choice([b"", b"\x01", b"\xc0"]) + data[place + 1 :]

    with serial_relay(uart.target, damage) as target:
        assert_equals_the_model(with_replay(0.005), target)
    assert False in faults


def test_a_run_through_litex_server_equals_the_model_and_litex_cli_works(uart, with_replay):
    port = free_port(socket.SOCK_STREAM)
    with litex_server(uart, port):
        assert_equals_the_model(with_replay(0.002, rate_hz=10_000), f"litex://127.0.0.1:{port}")
        place = ("--host", "127.0.0.1", "--port", port, "--csr-csv", uart.csr_csv)
        assert uart.build_id in run_process(TOOLS / "litex_cli", *place, "--ident").stdout
    assert_equals_the_model(busy(seconds=0.002), uart.target)


def test_litex_term_reaches_the_console_through_litex_server(uart):
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", 1234))
        except OSError:
            pytest.skip("litex_term's fixed port, 1234, is in use")
    keyboard, terminal = os.openpty()
    command = (TOOLS / "litex_term", "crossover", "--csr-csv", uart.csr_csv)
    with litex_server(uart, 1234), process(*command, stdin=terminal, stdout=terminal):
        for _ in range(30):  # It throws away what is typed before it has started.
            os.write(keyboard, b"\n")
            if "nefil> " in read_until(keyboard, b"nefil> ", patience_s=2):
                break
        os.write(keyboard, b"id\n")
        assert uart.build_id in read_until(keyboard, uart.build_id.encode())
    os.close(keyboard)
    os.close(terminal)


def test_no_board_and_a_silent_one_are_exit_3(cli, tmp_path):
    near, far = os.openpty()
    with loopback_socket() as mute, loopback_socket(socket.SOCK_STREAM) as deaf:
        deaf.listen()
        causes = {
            f"udp://127.0.0.1:{free_port()}": "Connection refused",
            f"udp://127.0.0.1:{mute.getsockname()[1]}": "does not answer",
            f"litex://127.0.0.1:{free_port(socket.SOCK_STREAM)}": "Start litex_server",
            f"litex://127.0.0.1:{deaf.getsockname()[1]}": "does not answer",
            f"serial:{tmp_path / 'absent'}": "No such file",
            f"serial:{os.ttyname(far)}": "does not answer",
        }
        for target, cause in causes.items():
            done = cli("run", "sigma512", "--channels", SMALL, "--target", target, "--json")
            assert (done.status, cause in done.json["error"]) == (3, True), done.stderr
    os.close(near)
    os.close(far)
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    "target",
    [
        "udp://",
        "udp://:99",
        "udp://127.0.0.1:0",
        "udp://127.0.0.1:70000",
        "serial:",
        "serial:x@y",
        "usb",
    ],
)
def test_a_target_that_is_no_address_is_exit_2(cli, target):
    done = cli("run", "sigma512", "--channels", SMALL, "--target", target)
    assert done.status == 2
    assert target in done.stderr


def test_serve_refuses_a_port_in_use(cli):
    with loopback_socket() as taken:
        done = cli("serve", "sigma512", "--port", taken.getsockname()[1])
    assert done.status == 3
    assert "--port" in done.stderr


def test_the_intake_benchmark_stores_what_was_sent():
    done = run_process(sys.executable, ROOT / "benchmarks/intake.py", 0.02, 0.02)
    assert "600 samples of 512 channels on disk, 0 lost, 0 wrong" in done.stdout, done.stderr

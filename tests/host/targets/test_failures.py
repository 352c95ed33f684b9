"""What goes wrong between a host and a board. docs/failures.md lists the cases."""

import contextlib
import itertools
import json
import os
import random
import select
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import nefil
from nefil.formats import open_source
from nefil.link import etherbone, packets
from nefil.link.connection import Connection, Silent
from nefil.link.mailbox import Mailbox
from nefil.targets.litex import LitexWire
from nefil.targets.serial import SerialWire
from nefil.targets.udp import UdpWire
from nefil_firmware import protocol
from nefil_firmware.protocol import Mode
from nefil_soc.build_spec import MAILBOX_BASE
from support.campaign import seeds
from support.runs import SMALL, busy, listed, record, recorded_steps, sigma512, sine
from support.served import (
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
    served,
)

TRAIL = 23


def bystander(target):
    return contextlib.closing(UdpWire(*address_of(target), "the board"))


def assert_right_or_listed(recording, scenario):
    wrong = (recording.steps != record(scenario).steps).any(axis=1)
    assert not wrong[~listed(recording.gaps, len(wrong), TRAIL)].any()


@pytest.mark.parametrize("paced", [False, True])
def test_no_packet_of_a_stopped_run_enters_the_next(ethernet, with_replay, paced):
    """All that the old run said, either way, comes again in the new one, just before its twin."""
    old, fresh, repeated = {True: [], False: []}, [], []

    def haunt(data, to_board):
        if not fresh:
            old[to_board].append(data)
            return [data]
        ghosts = [each for each in old[to_board][:40] if not is_data(each)] if is_data(data) else []
        if is_data(data):
            del old[False][:40]
            ghosts += [each for each in fresh if sequence_of(each) == sequence_of(data)]
        elif to_board and data.startswith(b"Nf"):
            ghosts, old[True] = old[True][:3], old[True][3:]
        repeated.extend(ghosts)
        return [*ghosts, data]

    with relay(ethernet.target, haunt) as target:
        with nefil.connect(with_replay(0.05), target, paced=paced) as device:
            device.record(0.012)
        fresh += filter(is_data, old[False])
        scenario = sigma512(sine(1100, "250 uV"), seconds=0.012, seed=5)
        with nefil.connect(scenario, target, paced=paced) as device:
            recording = device.record()
    assert sum(map(is_data, repeated)) > 20
    assert recording.gaps == []
    assert np.array_equal(recording.steps, record(scenario).steps)


@pytest.mark.parametrize("wrong", [b"", b"\x55", b"\xc0"], ids=["deleted", "changed", "an end"])
def test_a_bad_byte_on_a_paced_serial_line_costs_its_own_packet_alone(uart, wrong):
    scenario, missing, partial = busy(seconds=0.006), set(), bytearray()

    def damage(data, to_board):
        if to_board:
            return data
        *ended, partial[:] = (partial + data).split(b"\xc0")
        for framed in ended:
            packet = bytes(framed).replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
            if is_data(packet) and sequence_of(packet) == 12:
                missing.update(samples_in(packet, scenario))
                place = next(n for n in range(500, 600) if framed[n] not in b"\x55\xdb\xdc\xdd")
                framed[place : place + 1] = wrong
        return b"".join(framed + b"\xc0" for framed in ended)

    with (
        serial_relay(uart.target, damage) as target,
        nefil.connect(scenario, target, paced=True) as device,
    ):
        recording = device.record()
    assert recording.gaps == [(min(missing), len(missing))]
    assert_right_or_listed(recording, scenario)


def late_once(is_reply):
    """Keeps every answer to the first question back, until the answer to another comes."""
    held, asked = [], []

    def tamper(data, to_board):
        if to_board and data not in asked:
            asked.append(data)
        if to_board or not is_reply(data):
            return [data]
        held.append(data)
        return [] if len(asked) < 2 else [held.pop(0) for _ in list(held)]

    return tamper


def assert_a_late_reply_is_let_pass(wire, bus, mend=lambda: None):
    with wire.impatient(0.3), pytest.raises(Silent):
        bus.read(MAILBOX_BASE, 1)
    mend()
    assert bus.read(MAILBOX_BASE + 4 * protocol.Identity.DESCRIPTION, 1) == [
        int.from_bytes(b'{"ch', "little")
    ]


def test_a_late_etherbone_reply_is_not_taken_for_the_next(ethernet):
    with relay(ethernet.target, late_once(bool)) as target, bystander(target) as wire:
        assert_a_late_reply_is_let_pass(wire, wire)


@contextlib.contextmanager
def frozen(board):
    """Gives the function that thaws it."""
    board.process.send_signal(signal.SIGSTOP)
    try:
        yield lambda: board.process.send_signal(signal.SIGCONT)
    finally:
        board.process.send_signal(signal.SIGCONT)


def test_a_late_reply_on_a_serial_line_is_not_taken_for_the_next(uart):
    wire = SerialWire(uart.target.removeprefix("serial:"), 115_200, "the board")
    with contextlib.closing(wire), frozen(uart) as thaw:
        assert_a_late_reply_is_let_pass(wire, Connection(wire), thaw)


def test_a_late_reply_of_litex_server_is_not_taken_for_the_next(uart):
    port = free_port(socket.SOCK_STREAM)
    with litex_server(uart, port):
        wire = LitexWire("127.0.0.1", port, "the board")
        with contextlib.closing(wire), frozen(uart) as thaw:
            assert_a_late_reply_is_let_pass(wire, wire, thaw)


def all_ones(data):
    start = etherbone.REPLY_HEADER_BYTES if data.startswith(b"No") else 0
    return data[:start] + b"\xff" * (len(data) - start)


@pytest.mark.parametrize(
    ("fate", "cause"),
    [("ones", "all ones"), ("silence", "stopped answering"), ("reset", "was reset")],
)
def test_a_board_that_fails_in_mid_run_is_exit_3_and_the_recording_opens(
    ethernet, cli, tmp_path, monkeypatch, fate, cause
):
    monkeypatch.setattr("nefil.session._BLOCK_S", 0.005)
    scenario = busy(seconds=1)
    (tmp_path / "busy.toml").write_text(scenario.to_toml(), encoding="utf-8")
    reset = etherbone.write_requests(csr_address(ethernet.csr_csv, "ctrl_reset"), [1], 1)

    def fail(data, to_board):
        if not (tmp_path / "run/recording").exists():
            return [data]
        if fate == "reset":
            return [*reset, data] if to_board else [data]
        return [data] if to_board else [all_ones(data)] * (fate == "ones")

    with relay(ethernet.target, fail) as target:
        done = cli("run", "busy.toml", "--target", target, "--out", "run", "--json")
    assert (done.status, cause in done.json["error"]) == (3, True), done.stderr
    result = json.loads((tmp_path / "run/result.json").read_bytes())
    assert (result["complete"], result["gaps"]) == (False, [])
    assert open_source(tmp_path / "run").samples == result["samples"] >= 150
    wanted = record(scenario.replace(seconds=result["samples"] / 30_000))
    assert np.array_equal(recorded_steps(tmp_path / "run", SMALL), wanted.steps)
    assert_equals_the_model(sigma512(sine(800, "1 mV"), seconds=0.002), ethernet.target)


def test_a_served_board_that_is_killed_in_mid_run_is_a_device_error():
    with served("udp") as board, nefil.connect(busy(), board.target) as device:
        board.process.kill()
        with pytest.raises(nefil.DeviceError, match="cannot reach"):
            device.record()


@pytest.mark.parametrize("paced", [False, True])
def test_a_second_host_is_refused_and_does_not_disturb_the_first(ethernet, cli, tmp_path, paced):
    scenario, second = busy(seconds=0.01), ("run", "busy.toml", "--target", ethernet.target)
    (tmp_path / "busy.toml").write_text(scenario.to_toml(), encoding="utf-8")
    with nefil.connect(scenario, ethernet.target, paced=paced) as device:
        resting = cli(*second)
        with ThreadPoolExecutor() as pool:
            first = pool.submit(device.record)
            running, recording = cli(*second), first.result()
    for done in (resting, running):
        assert (done.status, "busy with another host" in done.stderr) == (3, True)
    assert recording.gaps == []
    assert np.array_equal(recording.steps, record(scenario).steps)


def test_a_second_host_on_a_serial_line_is_refused(uart):
    scenario = busy(seconds=0.002)
    with nefil.connect(scenario, uart.target) as device:
        with pytest.raises(nefil.DeviceError, match="other program holds the port"):
            nefil.connect(scenario, uart.target)
        assert np.array_equal(device.record().steps, record(scenario).steps)


def test_of_two_hosts_that_claim_a_board_at_once_one_gets_it(ethernet, monkeypatch):
    with bystander(ethernet.target) as one, bystander(ethernet.target) as other:
        present = one.read(MAILBOX_BASE + 4 * protocol.RUN_AT, 1)[0]
        monkeypatch.setattr("nefil.link.mailbox.vacant_run", lambda *_: present)
        with ThreadPoolExecutor() as pool:
            claims = [pool.submit(Mailbox(Connection(w)).claim, Mode(0)) for w in (one, other)]
        [won], [lost] = ([c for c in claims if bool(c.exception()) == n] for n in (False, True))
        assert "busy" in str(lost.exception())
        assert one.read(MAILBOX_BASE + 4 * protocol.RUN_AT, 1) == [won.result()]


def test_a_board_whose_host_was_killed_is_free_again(ethernet):
    code = f"""if True:
        import nefil
        scenario = nefil.Scenario("sigma512", channels={SMALL})
        device = nefil.connect(scenario, "{ethernet.target}", check=False)
        input("connected\\n")
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with process(sys.executable, "-c", code, **pipes) as host, host.stdin, host.stdout:
        assert host.stdout.readline() == b"connected\n"
        host.kill()
    assert_equals_the_model(busy(seconds=0.002), ethernet.target)


def test_a_strangers_malformed_datagrams_do_not_disturb_a_run(ethernet):
    draw, sent = random.Random(7), itertools.count()
    sound = [etherbone.read_request(MAILBOX_BASE, count) for count in (1, 64, 200)]
    sound += [packets.packet(kind, 1, 0, payload=bytes(40)) for kind in range(16)]
    with loopback_socket() as stranger:

        def with_junk(data, to_board):
            whole = draw.choice(sound)
            junk = [whole[: draw.randrange(len(whole))], whole + bytes(4), whole, bytes(1500)]
            if not to_board:
                stranger.sendto(draw.choice(junk), address_of(ethernet.target))
                next(sent)
            return [data]

        with relay(ethernet.target, with_junk) as target:
            assert_equals_the_model(busy(seconds=0.005), target)
    assert next(sent) > 20


@pytest.mark.parametrize("junk", [b"\x01\xff\0\0", b"\x02", b"Nf\xdb", b"\xc0" + bytes(1500)])
def test_half_a_command_on_a_serial_line_does_not_hang_a_served_board(uart, junk):
    port = os.open(uart.target.removeprefix("serial:"), os.O_RDWR | os.O_NOCTTY)
    os.write(port, junk)
    while select.select([port], [], [], 0.1)[0]:
        os.read(port, 4096)
    os.close(port)
    wire = SerialWire(uart.target.removeprefix("serial:"), 115_200, "the board")
    wire.silence_s = 20
    with contextlib.closing(wire):
        assert Connection(wire).read(MAILBOX_BASE, 1) == [protocol.MAGIC]


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("paced", [False, True])
def test_a_soak_through_a_lossy_relay_has_no_wrong_sample_unlisted(
    ethernet, with_replay, paced, seed
):
    scenario, weather = with_replay(0.05).replace(seed=seed), Weather(0.04, seed, damage=True)
    with (
        relay(ethernet.target, weather) as target,
        nefil.connect(scenario, target, paced=paced) as device,
    ):
        recording = device.record()
    assert (len(recording), bool(recording.gaps)) == (1500, paced)
    assert_right_or_listed(recording, scenario)
    assert min(weather.counts.values()) > 0

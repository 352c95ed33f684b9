import random

import pytest

from nefil.chip import find_chip
from nefil.link.connection import Connection
from nefil.link.mailbox import Mailbox, Refused
from nefil.link.packets import packet
from nefil_firmware import protocol
from nefil_firmware.protocol import Command, Status
from nefil_gateware.capture.spec import Kind
from nefil_soc.build_spec import MAILBOX_BASE, BuildSpec
from support.campaign import seeds
from support.firmware import request
from support.served import csr_address

REQUEST, REPLY = (MAILBOX_BASE + 4 * at for at in (protocol.REQUEST_AT, protocol.REPLY_AT))


class Firmware:
    def __init__(self, wire):
        self._wire, connection = wire, Connection(wire)
        self._bus, self._mailbox = connection.bus, Mailbox(connection)
        description = self._mailbox.identity().description
        spec = BuildSpec.from_description(description, lambda name: find_chip(name).design)
        self.address = spec.emulator.registers.address

    def status(self, command, *arguments):
        try:
            self._mailbox.call(command, arguments)
        except Refused as refusal:
            return refusal.status
        return Status.OK

    def write(self, name, *values, frame=0, index=0):
        return self.status(Command.WRITE, frame, self.address(name), index, *values)

    def read(self, name, count=1):
        return self._mailbox.call(Command.READ, [self.address(name), 0, count])

    def settle(self):
        assert not self._wire.simulator.run(5_000_000, 1000)

    def post(self, request):
        """Sends words as they are. Returns the reply's sequence number and status."""
        self._bus.write(REQUEST + 4, request[1:])
        self._bus.write(REQUEST, request[:1])
        self.settle()
        return tuple(self._bus.read(REPLY, 2))


@pytest.fixture
def firmware(wire):
    return Firmware(wire)


@pytest.fixture
def started(firmware):
    assert firmware.write("channels", 12) == firmware.status(Command.START) == Status.OK
    return firmware


def test_a_write_is_taken_whole_or_not_at_all(firmware):
    assert firmware.write("aaf_law", 1, 2, 3) == Status.OK
    assert firmware.write("aaf_law", 7, 1 << 16, 7) == Status.RANGE
    assert firmware.read("aaf_law", 3) == [1, 2, 3]


def test_what_is_out_of_range_is_refused(firmware):
    assert firmware.write("gain", 6) == firmware.write("channels", 16) == Status.RANGE
    assert firmware.write("aaf_law", 1, 1, index=63) == Status.RANGE
    assert firmware.write("aaf_law", 1, 1, index=2**32 - 1) == Status.RANGE
    assert firmware.write("lane_slips", 0) == Status.READ_ONLY
    assert firmware.status(Command.WRITE, 0, 9999, 0, 0) == Status.UNKNOWN
    assert firmware.status(Command.READ, firmware.address("aaf_law"), 0, 129) == Status.RANGE
    assert firmware.status(Command.RUN, 100, 0) == Status.STATE


def test_an_unknown_command_or_a_wrong_count_is_refused(firmware):
    assert firmware.post(request(1, 99)) == (1, Status.UNKNOWN)
    assert firmware.post(request(2, Command.RESET, 1)) == (2, Status.UNKNOWN)


@pytest.mark.parametrize("word", range(1, 8))
@pytest.mark.parametrize("bit", [0, 31])
def test_a_damaged_request_does_nothing_and_may_be_sent_again(firmware, word, bit):
    sound = request(5, Command.WRITE, 0, firmware.address("aaf"), 0, 42)
    damaged = [each ^ (place == word) << bit for place, each in enumerate(sound)]
    assert firmware.post(damaged) == (5, Status.DAMAGED)
    assert firmware.read("aaf") == [0]
    assert firmware.post(damaged) == (5, Status.DAMAGED)
    assert firmware.post(sound) == (5, Status.OK)
    assert firmware.read("aaf") == [42]


def test_a_repeated_request_is_not_carried_out_again(firmware):
    firmware.write("channels", 12)
    assert firmware.post(request(5, Command.START)) == (5, Status.OK)
    assert firmware.post(request(5, Command.START)) == (5, Status.OK)
    assert firmware.post(request(6, Command.START)) == (6, Status.STATE)


def test_a_reset_of_the_cpu_leaves_nothing_in_the_tables_for_the_next_run(firmware, wire):
    assert firmware.write("aaf_law", 1, 2, 3) == Status.OK
    reset = csr_address(wire.simulator.folder / "csr.csv", "ctrl_reset")
    Connection(wire).write(reset, [1])
    firmware.settle()
    assert firmware.read("aaf_law", 3) == [0, 0, 0]


def test_a_write_waits_for_its_frame(started):
    assert started.write("aaf", 9, frame=100) == Status.OK
    for frame, wanted in ((99, 0), (101, 9)):
        started.status(Command.RUN, frame, 0)
        started.settle()
        assert started.read("aaf") == [wanted]


def test_a_write_that_cannot_land_on_its_frame_is_refused(started):
    assert started.write("aaf", 1, frame=31) == Status.LATE
    assert started.write("seed", 1, frame=100) == Status.STATE
    statuses = [started.write("aaf_law", *[1] * 64, frame=100) for _ in range(8)]
    assert statuses == [Status.OK] * 7 + [Status.FULL]
    assert started.write("aaf", 1, frame=99) == Status.LATE


@pytest.mark.parametrize("seed", seeds(2))
def test_a_damaged_packet_is_counted_and_never_reaches_the_bus(firmware, wire, seed):
    draw, scratch = random.Random(seed), REQUEST + 4 * 100
    for _ in range(100):
        payload = b"\xff" * 4 * draw.choice([1, 2, 100])
        data = bytearray(packet(Kind.BUS_WRITE, 0, 0, scratch, payload=payload))
        place = 4 * draw.randrange(1, len(data) // 4)
        flipped = data.copy()
        flipped[draw.randrange(len(data))] ^= 1 << draw.randrange(8)
        too_long = packet(Kind.BUS_WRITE, 0, 0, scratch, payload=b"\xff" * 4 * 257)
        shorter = data[: place - 4] + data[place:]
        wire.send(bytes(draw.choice([flipped, data[:place], shorter, data + data, too_long])))
    assert firmware.read("packets_refused") == [100]
    assert Connection(wire).read(scratch, 2) == [0, 0]

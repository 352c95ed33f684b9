"""One run's traffic: data in, credit and replay out."""

import time

import numpy as np

from nefil.link import packets
from nefil.link.assembler import Assembler
from nefil.link.feeder import Feeder
from nefil.link.ordering import Ordering
from nefil.link.packets import ahead, packet
from nefil.link.wire import Wire
from nefil.signals.program import Program
from nefil_gateware.capture.spec import Field, Kind

_RESENDS_AT_ONCE = 4
_REORDER_PACKETS = 64
"""Paced, nothing is sent again: a packet is given up once this many later ones have come."""


class RunStream:
    """``acknowledged``: grant credit, and ask again for what is lost. Otherwise a loss is a gap."""

    def __init__(self, wire: Wire, run_id: int, program: Program, acknowledged: bool) -> None:
        self._wire, self._run_id, self._acknowledged = wire, run_id, acknowledged
        self._ordering = Ordering()
        self._feeder = Feeder(wire, run_id, program.feed) if program.feed else None
        self.frames = Assembler(program.link_words, program.chip.design.bring_up_frames)
        self._standing: tuple[int, int] | None = None
        self._asked_s: dict[int, float] = {}
        self._credited, self.answered = -1, False
        self.heard_s = self.moved_s = self._polled_s = time.monotonic()
        self._marks = (0, 0, 0)

    def take_in(self, rows: np.ndarray) -> None:
        ours = rows[:, Field.RUN] == self._run_id
        if not ours.all():
            rows = rows[ours]
        if not len(rows):
            return
        self.heard_s, self.answered = time.monotonic(), True
        if self._feeder:
            self._feeder.hear(int(rows[-1, Field.FEED_ACCEPTED]), int(rows[-1, Field.FEED_LIMIT]))
        kinds = packets.kinds(rows)
        is_data = kinds == Kind.DATA
        self._pass_on(self._ordering.add(rows if is_data.all() else rows[is_data]))
        for status in rows[kinds == Kind.STATUS, : Field.OFFSET + 1].tolist():
            self._ordering.exists_up_to(status[Field.SEQUENCE])
            if status[Field.OFFSET]:
                frame = self.frames.arrived + ahead(status[Field.FRAME_LOW], self.frames.arrived)
                self._standing = (self._ordering.unwrapped(status[Field.SEQUENCE]), frame)

    def _pass_on(self, rows: np.ndarray) -> None:
        if len(rows):
            self.frames.add(rows)

    def attend(self, idle: bool) -> None:
        """Sends what is due. ``idle``: the last look at the wire found nothing."""
        now_s, ordering = time.monotonic(), self._ordering
        marks = (ordering.next, self.frames.available, self._feeder.accepted if self._feeder else 0)
        if marks != self._marks:
            self._marks, self.moved_s = marks, now_s
        overdue = now_s - max(self.moved_s, self._polled_s) >= self._wire.retry_s

        if self._acknowledged:
            self._ask_again(ordering.known if overdue else ordering.newest, now_s)
        elif not self._wire.lossless:
            late = ordering.known if overdue and idle else ordering.newest - _REORDER_PACKETS
            if late > ordering.next:
                self._pass_on(ordering.give_up(late))
        if self._standing and self._standing[0] <= ordering.next:
            self.frames.nothing_more_before(self._standing[1])
        if self._feeder:
            self._feeder.feed()

        if (self._acknowledged and ordering.next != self._credited) or (
            (overdue or self._credited < 0) and idle
        ):
            grant = self._wire.credit_packets
            self._wire.send(packet(Kind.CREDIT, self._run_id, ordering.next, offset=grant))
            self._credited, self._polled_s = ordering.next, now_s

    def _ask_again(self, before: int, now_s: float) -> None:
        missing = self._ordering.missing(before, _RESENDS_AT_ONCE)
        self._asked_s = {each: self._asked_s.get(each, -np.inf) for each in missing}
        for sequence in missing:
            if now_s - self._asked_s[sequence] >= self._wire.retry_s:
                self._asked_s[sequence] = now_s
                self._wire.send(packet(Kind.RESEND, self._run_id, sequence))

"""The packet protocol: what to send next, and what to do with what arrives."""

from migen import Case, If, Module, Mux, Signal

from nefil_gateware.capture.bridge import BusBridge
from nefil_gateware.capture.receiver import Receiver
from nefil_gateware.capture.ring import PacketRing
from nefil_gateware.capture.sender import Sender
from nefil_gateware.capture.spec import Field, Kind
from nefil_gateware.stimulus.feed import Feed


class Link(Module):
    """It has no reset of its own, so a packet under way always ends well.

    Ports
    -----
    source, sink : packets to and from the host.
    bus : Wishbone master, for the host's bus requests.
    run_id : in, 32. Requests of another run are ignored.
    acknowledged : in. 1: send on credit and keep packets until the host has them.
    clear : in, a new run: counts start from zero.
    standing, standing_frame : in, the chip stands at that frame with every word in a packet.
    resent, refused : out, 32.
    serving : out, a request is being carried out.
    busy : out, there is something to send or to serve.
    """

    def __init__(self, ring: PacketRing, feed: Feed) -> None:
        self.run_id, self.acknowledged, self.clear = Signal(32), Signal(), Signal()
        self.standing, self.standing_frame = Signal(), Signal(32)
        self.resent, self.refused = Signal(32), Signal(32)
        self.busy = Signal()

        self.submodules.sender = Sender()
        self.submodules.receiver = Receiver()
        self.submodules.bridge = BusBridge(self.receiver)
        self.source, self.sink, self.bus = self.sender.source, self.receiver.sink, self.bridge.bus
        self.serving = self.receiver.offered

        self._sent, self._credit = Signal(32), Signal(32)
        self._wanted = {kind: Signal() for kind in (Kind.BUS_REPLY, Kind.STATUS, Kind.RESEND)}
        self._answered = Signal()
        self._serve(ring, feed)
        self._send(ring, feed)
        self.sync += If(
            self.clear,
            *(count.eq(0) for count in (self._sent, self._credit, ring.released)),
            *(count.eq(0) for count in (self.resent, self.refused)),
        )

    def _serve(self, ring: PacketRing, feed: Feed) -> None:
        receiver, wanted = self.receiver, self._wanted
        sequence = receiver.fields[Field.SEQUENCE]
        step, ours, in_order, fits = Signal(2), Signal(), Signal(), Signal()
        beyond, unreleased, spare = Signal(32), Signal(32), Signal(32)
        up_to_sent, among_sent = Signal(), Signal()
        index, copying, fetched = Signal.like(receiver.index), Signal(), Signal()
        finish = [receiver.done.eq(1), wanted[Kind.STATUS].eq(1)]
        requests = {
            Kind.CREDIT: [
                If(
                    ours & self.acknowledged & up_to_sent,
                    ring.released.eq(sequence),
                    self._credit.eq(sequence + receiver.fields[Field.OFFSET]),
                ),
                *finish,
            ],
            Kind.RESEND: If(ours & self.acknowledged & among_sent, wanted[Kind.RESEND].eq(1)).Else(
                *finish
            ),
            Kind.REPLAY: If(ours & in_order & fits, copying.eq(1), index.eq(0)).Else(*finish),
            Kind.BUS_WRITE: self.bridge.start.eq(1),
            Kind.BUS_READ: self.bridge.start.eq(1),
            "default": [receiver.done.eq(1), self.refused.eq(self.refused + 1)],
        }
        self.comb += receiver.index.eq(Mux(copying, index, self.bridge.index))
        self.sync += [
            receiver.done.eq(self._answered),
            self.bridge.start.eq(0),
            If(receiver.refused, self.refused.eq(self.refused + 1)),
            If(~receiver.offered, step.eq(0)).Elif(step != 3, step.eq(step + 1)),
            If(
                receiver.offered,
                ours.eq((receiver.fields[Field.RUN] == self.run_id) & ~self.clear),
                beyond.eq(sequence - ring.released),
                unreleased.eq(self._sent - ring.released),
                up_to_sent.eq(beyond <= unreleased),
                among_sent.eq(beyond < unreleased),
                in_order.eq(sequence == feed.accepted),
                spare.eq(feed.limit - feed.accepted),
                fits.eq(spare >= receiver.length),
                If(step == 2, Case(receiver.kind, requests)),
            ),
            If(self.bridge.finished, wanted[Kind.BUS_REPLY].eq(1)),
            fetched.eq(0),
            If(
                copying,
                If(index == receiver.length, copying.eq(0), *finish).Else(
                    index.eq(index + 1), fetched.eq(1)
                ),
            ),
            feed.push.eq(fetched),
            If(fetched, feed.push_word.eq(receiver.payload)),
        ]

    def _send(self, ring: PacketRing, feed: Feed) -> None:
        sender, wanted, fields = self.sender, self._wanted, self.sender.fields
        asked = self.receiver.fields[Field.SEQUENCE]
        # A packet takes four steps: choose it, read its place in the ring, fill in, start.
        step, due, again, credit_left = Signal(3), Signal(), Signal(), Signal(32)
        free, was_idle, was_standing = Signal(), Signal(reset=1), Signal()
        self.comb += [
            free.eq(sender.idle & was_idle & (step == 0)),
            sender.start.eq(step[2]),
            ring.packet.eq(fields[Field.SEQUENCE]),
            ring.index.eq(sender.index),
            self.bridge.reply_index.eq(sender.index),
            sender.payload.eq(Mux(sender.kind == Kind.DATA, ring.word, self.bridge.reply)),
            self.busy.eq(~free | due | wanted[Kind.STATUS] | ~self.receiver.sink.ready),
        ]

        def choose(kind: Kind, sequence: Signal) -> list[object]:
            return [
                step.eq(1),
                sender.kind.eq(kind),
                sender.length.eq(0),
                fields[Field.RUN].eq(self.run_id),
                fields[Field.SEQUENCE].eq(sequence),
                fields[Field.FRAME_LOW].eq(self.standing_frame),
                fields[Field.FRAME_HIGH].eq(0),
                fields[Field.OFFSET].eq(self.standing),
            ]

        self.sync += [
            step.eq(step << 1),
            was_idle.eq(sender.idle),
            was_standing.eq(self.standing),
            credit_left.eq(self._credit - self._sent),
            due.eq(
                (self._sent != ring.written)
                & ~self.clear
                & (~self.acknowledged | ((credit_left != 0) & ~credit_left[31]))
            ),
            self._answered.eq(0),
            If(
                free,
                If(
                    wanted[Kind.BUS_REPLY],
                    *choose(Kind.BUS_REPLY, asked),
                    sender.length.eq(self.bridge.length),
                    wanted[Kind.BUS_REPLY].eq(0),
                    again.eq(1),
                )
                .Elif(
                    wanted[Kind.RESEND] & ~self.clear,
                    *choose(Kind.DATA, asked),
                    wanted[Kind.RESEND].eq(0),
                    self.resent.eq(self.resent + 1),
                    again.eq(1),
                )
                .Elif(
                    due & ~self.clear, *choose(Kind.DATA, self._sent), self._sent.eq(self._sent + 1)
                )
                .Elif(
                    wanted[Kind.STATUS],
                    *choose(Kind.STATUS, ring.written),
                    wanted[Kind.STATUS].eq(0),
                ),
            ),
            If(self.standing & ~was_standing, wanted[Kind.STATUS].eq(1)),
            If(
                step[1],
                fields[Field.FEED_ACCEPTED].eq(feed.accepted),
                fields[Field.FEED_LIMIT].eq(feed.limit),
                If(
                    sender.kind == Kind.DATA,
                    sender.length.eq(ring.length),
                    fields[Field.FRAME_LOW].eq(ring.frame[:32]),
                    fields[Field.FRAME_HIGH].eq(ring.frame[32:]),
                    fields[Field.OFFSET].eq(ring.offset),
                ),
            ),
            # The request stays on offer until its answer is out, so no other can overwrite it.
            If(
                sender.idle & ~was_idle,
                self._answered.eq(again),
                again.eq(0),
                If(~self.acknowledged, ring.released.eq(self._sent)),
            ),
            # Sent after a reset, the old run's words would carry the new run's id.
            If(self.clear & wanted[Kind.RESEND], wanted[Kind.RESEND].eq(0), self._answered.eq(1)),
        ]

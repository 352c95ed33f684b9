"""Feeds the replay: as much as the device has room for, and again from any word that it missed."""

import numpy as np

from nefil.link.backoff import Backoff
from nefil.link.packets import ahead, packet
from nefil.link.wire import Wire
from nefil.signals.replay_feed import ReplayFeed
from nefil_gateware.capture.spec import PAYLOAD_WORDS, Kind

_READ_WORDS = 64 * PAYLOAD_WORDS


class Feeder:
    def __init__(self, wire: Wire, run_id: int, feed: ReplayFeed) -> None:
        self._wire, self._run_id, self._feed = wire, run_id, feed
        self.accepted = self._limit = self._sent = 0
        self._backoff = Backoff(wire)
        self._cache_start, self._cache = 0, np.zeros(0, "<u4")

    def hear(self, accepted: int, limit: int) -> None:
        """Takes the counts in a packet's header. Old packets may come after new ones."""
        if (more := ahead(accepted, self.accepted)) > 0:
            self.accepted += more
            self._backoff.answered()
        self._limit += max(ahead(limit, self._limit), 0)

    def feed(self) -> None:
        if self._sent <= self.accepted or self._backoff.due():
            self._sent = self.accepted
            self._backoff.restart()
        end = min(self._limit, self.accepted + self._wire.replay_packets * PAYLOAD_WORDS)
        while self._sent + PAYLOAD_WORDS <= end:
            self._wire.send(packet(Kind.REPLAY, self._run_id, self._sent, payload=self._payload()))
            self._sent += PAYLOAD_WORDS

    def _payload(self) -> bytes:
        if not 0 <= self._sent - self._cache_start < len(self._cache):
            self._cache_start, self._cache = self._sent, self._feed.words(self._sent, _READ_WORDS)
        start = self._sent - self._cache_start
        return self._cache[start : start + PAYLOAD_WORDS].tobytes()

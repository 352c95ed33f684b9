"""The protocol of the Open Ephys GUI's Ephys Socket plugin. We listen, and the plugin connects."""

import contextlib
import socket
import struct
import threading
import time
from collections.abc import Iterable, Iterator
from types import TracebackType
from typing import Self

import numpy as np

from nefil.outlets.feeds import BACKLOG_S, Feed
from nefil.outlets.loopback import LoopbackServer

_HEADER = struct.Struct("<iihiii")
"""An offset that nothing reads, payload bytes, type, element bytes, channels, samples."""
_FLOAT32, _ELEMENT = 5, np.dtype("<f4")
_PACKET_S, _LAST_PACKET_S = 0.01, 0.2
_MOST_RATE_HZ = 50e3
_HASTE = 1.02
"""The feed keeps to the clock. Packets are spread a little faster, so no backlog builds up."""


def _cut(blocks_uv: Iterable[np.ndarray], length: int) -> Iterator[np.ndarray]:
    """The plugin takes one size of packet, so a short last one is left out."""
    rest_uv = None
    for block_uv in blocks_uv:
        if rest_uv is None and len(block_uv) < length:
            # The plugin wants a packet at once, to learn the format, and throws it away.
            yield np.zeros((length, block_uv.shape[1]))
        joined_uv: np.ndarray = block_uv if rest_uv is None else np.concatenate([rest_uv, block_uv])
        whole = len(joined_uv) // length * length
        yield from (joined_uv[start : start + length] for start in range(0, whole, length))
        rest_uv = joined_uv[whole:]


def _packet(values: np.ndarray) -> bytes:
    samples, channels = values.shape
    payload = values.T.astype(_ELEMENT).tobytes()
    return _HEADER.pack(0, len(payload), _FLOAT32, _ELEMENT.itemsize, channels, samples) + payload


class EphysSocket:
    """Sends floats, so that a change of gain leaves the plugin's scale true."""

    def __init__(self, feed: Feed, rate_hz: float, port: int, scale_uv: float = 1.0) -> None:
        self._feed, self._rate_hz, self._scale_uv = feed, rate_hz, scale_uv
        self._senders: set[threading.Thread] = set()
        self._stopping = threading.Event()
        self._server = LoopbackServer(port, lambda client, *_: self._send(client))
        self.port = self._server.port

    def advice(self) -> str:
        too_fast = f"The plugin takes no rate above {_MOST_RATE_HZ:g} Hz."
        sentences = (
            f"Ephys Socket: port {self.port}, frequency {self._rate_hz:.10g}, "
            f"scale {self._scale_uv:.10g}, offset 0.",
            self._server.note,
            too_fast * (self._rate_hz > _MOST_RATE_HZ),
        )
        return " ".join(filter(None, sentences))

    def _send(self, client: socket.socket) -> None:
        length = max(round(_PACKET_S * self._rate_hz), 1)
        self._senders.add(threading.current_thread())
        try:
            with contextlib.closing(self._feed.blocks_uv()) as blocks_uv:
                due_s = time.monotonic()
                for values_uv in _cut(blocks_uv, length):
                    if self._stopping.wait(max(due_s - time.monotonic(), 0)):
                        return
                    client.sendall(_packet(values_uv / self._scale_uv))
                    due_s = max(due_s, time.monotonic() - BACKLOG_S)
                    due_s += length / self._rate_hz / _HASTE
        finally:
            self._senders.discard(threading.current_thread())

    def _wait_for_senders(self, most_s: float) -> None:
        until_s = time.monotonic() + most_s
        for sender in list(self._senders):
            sender.join(max(until_s - time.monotonic(), 0))

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self._feed.end()
        self._wait_for_senders(0 if error else BACKLOG_S + 1)
        # The plugin hangs on a part of a packet.
        self._stopping.set()
        self._wait_for_senders(_LAST_PACKET_S)
        self._server.close()

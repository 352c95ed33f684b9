"""A server on this machine alone, with a thread for each connection."""

import socket
import socketserver
import sys
import threading
from collections.abc import Callable
from typing import Any

from nefil.errors import DeviceError

ADDRESS = "127.0.0.1"
_POLL_S = 0.05


class LoopbackServer(socketserver.ThreadingTCPServer):
    """It serves at once. Where ``port`` cannot be had it takes a free one, and ``note`` says so."""

    daemon_threads, block_on_close, allow_reuse_address = True, False, True
    request_queue_size = 32

    def __init__(self, port: int, handler: Callable[..., Any]) -> None:
        self.note = ""
        self._connections: set[socket.socket] = set()
        try:
            super().__init__((ADDRESS, port), handler)
        except OSError as error:
            if not port:
                raise DeviceError(f"cannot listen on {ADDRESS}: {error.strerror}.") from error
            super().__init__((ADDRESS, 0), handler)
            self.note = f"Port {port} cannot be had ({error.strerror}), so it is {self.port}."
        threading.Thread(target=self.serve_forever, args=(_POLL_S,), daemon=True).start()

    @property
    def port(self) -> int:
        return self.server_address[1]

    def process_request(self, request: Any, client_address: Any) -> None:
        self._connections.add(request)
        request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        super().process_request(request, client_address)

    def close_request(self, request: Any) -> None:
        self._connections.discard(request)
        super().close_request(request)

    def handle_error(self, request: Any, client_address: Any) -> None:
        # A viewer may go away at any moment.
        if not isinstance(sys.exception(), OSError):
            super().handle_error(request, client_address)

    def close(self) -> None:
        self.shutdown()
        self.server_close()
        for connection in list(self._connections):
            try:
                connection.shutdown(socket.SHUT_RDWR)
            except OSError:
                continue

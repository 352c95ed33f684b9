"""When to send again what has had no answer."""

import time

from nefil.link.wire import Wire

_GROWTH = 1.5


class Backoff:
    """On a line that is only slow, sending again at a fixed pace would bury it."""

    def __init__(self, wire: Wire) -> None:
        self._wire = wire
        self._since_s, self._patience_s = time.monotonic(), wire.retry_s

    def restart(self) -> None:
        self._since_s = time.monotonic()

    def answered(self) -> None:
        """Learns how long the line takes."""
        took_s = time.monotonic() - self._since_s
        self._patience_s = max(self._wire.retry_s, 3 * took_s, 0.75 * self._patience_s)
        self.restart()

    def due(self) -> bool:
        """Whether to send again now. If so, the next wait is longer."""
        if self._wire.lossless or time.monotonic() - self._since_s <= self._patience_s:
            return False
        self._patience_s = min(_GROWTH * self._patience_s, 2 * self._wire.silence_s)
        self.restart()
        return True

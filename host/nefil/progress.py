"""Progress on stderr: a moving line on a terminal, a few plain lines elsewhere."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LINE_EVERY_S = 5.0


class Progress:
    def __init__(self, shown: bool) -> None:
        self._shown = shown
        self._moving = shown and sys.stderr.isatty()

    def say(self, text: str) -> None:
        if self._shown:
            print("\r\x1b[K" * self._moving + text, file=sys.stderr, flush=True)

    @contextmanager
    def steps(self, job: str) -> Iterator[Callable[[str], None]]:
        """For a job that names its steps as it goes. One that names none shows nothing."""
        began_s, ended = time.monotonic(), threading.Event()
        reported = threading.Event()

        def report(step: str) -> None:
            reported.set()
            self.say(f"{job}: {step}")

        def tick() -> None:
            while not ended.wait(0.5):
                if reported.is_set():
                    print(f"\r\x1b[K  {time.monotonic() - began_s:.0f} s", end="", file=sys.stderr)

        ticker = threading.Thread(target=tick if self._moving else None, daemon=True)
        ticker.start()
        try:
            yield report
        finally:
            ended.set()
            ticker.join()
        if reported.is_set():
            self.say(f"{job}: done in {time.monotonic() - began_s:.0f} s")

    @contextmanager
    def bar(self, job: str, total_s: float) -> Iterator[Callable[[float], object]]:
        """For seconds of signal. Call what it gives with each stretch that is done."""
        if self._moving:
            from tqdm import tqdm

            layout = "{desc} {bar} {n:.2f} of {total:.2f} s, {remaining} left"
            with tqdm(desc=job, total=total_s * (1 + 1e-9), bar_format=layout, leave=False) as bar:
                yield bar.update
            return
        self.say(f"{job}: {total_s:g} s")
        done_s, said_s = 0.0, time.monotonic()

        def advance(seconds: float) -> None:
            nonlocal done_s, said_s
            done_s += seconds
            if time.monotonic() - said_s > _LINE_EVERY_S:
                said_s = time.monotonic()
                self.say(f"{job}: {done_s / total_s:.0%}")

        yield advance

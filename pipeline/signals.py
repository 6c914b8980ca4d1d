"""Turning Ctrl-C and SIGTERM into a request to stop, so that results can be saved."""

from __future__ import annotations

import signal
import threading
import time
from types import FrameType
from typing import Any

# A terminal and a wrapper script may each pass on the same Ctrl-C.
REPEAT_SECONDS = 1.0


class Interruption:
    """While active, the first signal only sets `received`. A later one raises KeyboardInterrupt."""

    def __init__(self) -> None:
        self.received: int | None = None
        self._received_at = 0.0
        self._previous: dict[int, Any] = {}

    def __call__(self) -> bool:
        return self.received is not None

    def __enter__(self) -> Interruption:
        if threading.current_thread() is threading.main_thread():
            self._previous = {number: signal.signal(number, self._handle) for number in (signal.SIGINT, signal.SIGTERM)}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def _handle(self, number: int, _: FrameType | None) -> None:
        if self.received is None:
            self.received = number
            self._received_at = time.monotonic()
        elif time.monotonic() - self._received_at > REPEAT_SECONDS:
            raise KeyboardInterrupt

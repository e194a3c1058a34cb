"""Shows a call's notes, warnings and progress, and stops it on request."""

import logging
import sys
import threading
import time
import warnings
from typing import TextIO

from .errors import CancelledError, QuotientWarning, _with_python_names

_LOG = logging.getLogger("quotient")
_BAR_WIDTH = 24
# Seconds before a bar first shows, between its frames, and between plain lines.
_FIRST_FRAME = 0.5
_NEXT_FRAME = 0.1
_NEXT_LINE = 10.0


def warn(message: str) -> None:
    """Issues a warning that points at the first line outside this package."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("quotient."):
        frame = frame.f_back
        level += 1
    warnings.warn(message, QuotientWarning, stacklevel=level)


def _screen() -> TextIO | None:
    """The stream that a person is watching, if any. A notebook would show standard error in red."""
    if "ipykernel" in sys.modules:
        return sys.stdout
    return sys.stderr if sys.stderr is not None and sys.stderr.isatty() else None


class Listener:
    """Hears one call's events, on the thread that made the call."""

    def __init__(self, verbose: bool | None, stop: threading.Event | None, has_peer: bool) -> None:
        screen = None if verbose is not None and not verbose else _screen()
        self._out = screen or (sys.stderr if verbose else None)
        self._redraws = screen is not None
        # With a peer, the notes explain what the call is waiting for.
        self._shows_notes = bool(verbose) or has_peer
        self._stop = stop
        self._next_frame = time.monotonic() + (0.0 if verbose else _FIRST_FRAME)
        self._drawn = 0

    def tick(self) -> None:
        if self._stop is not None and self._stop.is_set():
            raise CancelledError("the call was stopped")

    def note(self, text: str) -> None:
        text = _with_python_names(text)
        _LOG.info("%s", text)
        if self._out is not None and self._shows_notes:
            self.clear()
            print(text, file=self._out, flush=True)

    def warn(self, text: str) -> None:
        self.clear()
        warn(_with_python_names(text))

    def advance(self, unit: str, done: int, steps: int, seconds_left: float | None) -> None:
        now = time.monotonic()
        if self._out is None or seconds_left is None or now < self._next_frame:
            return
        self._next_frame = now + (_NEXT_FRAME if self._redraws else _NEXT_LINE)
        minutes, seconds = divmod(round(seconds_left), 60)
        status = f"{unit} {done}/{steps}, {minutes}:{seconds:02} left"
        if self._redraws:
            line = f"[{'#' * (_BAR_WIDTH * done // max(steps, 1)):<{_BAR_WIDTH}}] {status}"
            print(f"\r{line:<{self._drawn}}", end="", file=self._out, flush=True)
            self._drawn = len(line)
        else:
            print(status, file=self._out, flush=True)

    def clear(self) -> None:
        if self._drawn:
            print(f"\r{'':<{self._drawn}}\r", end="", file=self._out, flush=True)
            self._drawn = 0

"""A line on the terminal that says what a slow build is doing. It is erased when the build ends."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from diybench.reports.terminal import printable, width

QUIET_SECONDS = 1.5
_REDRAW_SECONDS = 0.25


class BuildProgress:
    def __init__(self, terminal: TextIO) -> None:
        self._terminal = terminal
        self._stage = ""

    @contextmanager
    def stage(self, description: str) -> Iterator[None]:
        outer, self._stage = self._stage, description
        ended = threading.Event()
        painter = threading.Thread(target=self._paint, args=(ended,), daemon=True)
        if not outer:
            painter.start()
        try:
            yield
        finally:
            if not outer:
                ended.set()
                painter.join()
            self._stage = outer

    def _paint(self, ended: threading.Event) -> None:
        start, widest = time.monotonic(), 0
        if ended.wait(QUIET_SECONDS):
            return
        from shutil import get_terminal_size

        while True:
            line = f"[{time.monotonic() - start:.0f} s] {printable(self._stage)}"
            while line and width(line) >= get_terminal_size().columns:
                line = line[:-1]  # A line that wrapped could not be erased.
            widest = max(widest, width(line))
            self._write("\r" + line + " " * (widest - width(line)))
            if ended.wait(_REDRAW_SECONDS):
                break
        self._write("\r" + " " * widest + "\r")

    def _write(self, text: str) -> None:
        self._terminal.write(text)
        self._terminal.flush()

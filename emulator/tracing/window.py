"""Lets through the stretch of records that was asked for, and keeps no more than that."""

from __future__ import annotations

import math
import sys
from collections import deque
from collections.abc import Callable
from typing import Protocol

from diybench.emulator.tracing.records import Record, Selection


class Sink(Protocol):
    @property
    def write(self) -> Callable[[Record], object]: ...

    def flush(self) -> None:
        """The program is about to make a system call, or there will be no more records."""


class Window:
    def __init__(self, selection: Selection, sink: Sink) -> None:
        self.selection = selection
        self.instructions = 0
        """How many all the processes have begun."""
        self._sink = sink
        self._first_pid: int | None = None
        self._to_skip = selection.skip
        self._room = math.inf if selection.limit is None else selection.limit
        self._last: deque[Record] = deque(maxlen=min(selection.last or 0, sys.maxsize))
        self.put = sink.write if selection.last is None else self._last.append

    @property
    def is_closed(self) -> bool:
        return not self._room

    def label(self, pid: int) -> int | None:
        self._first_pid = self._first_pid or pid
        return None if pid == self._first_pid else pid

    def admits(self) -> bool:
        """Count a record. If it is wanted, it must then be `put`."""
        if self._to_skip:
            self._to_skip -= 1
            return False
        if not self._room:
            self._sink.flush()
            return False
        self._room -= 1
        return True

    def offer(self, record: Record) -> None:
        if self.admits():
            self.put(record)
            if self.is_closed:
                self._sink.flush()

    def finish(self) -> None:
        while self._last:
            self._sink.write(self._last.popleft())
        self._sink.flush()

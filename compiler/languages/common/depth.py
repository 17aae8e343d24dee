"""Limits on the shape of a program, and a stack deep enough for any program within them.

Front ends recurse over trees, and `1 + 1 + ...` is a tree as tall as it is long. Rather than
contort every walk, the limits bound the height and the walks run on a thread with room for it.
A walk must not recurse through `map`, a generator or `f(*args)`: Python 3.12 allows few such calls,
whatever the recursion limit. Loops and list comprehensions are safe.
"""

from __future__ import annotations

import functools
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

MAX_NESTING = 1_000
MAX_STATEMENT_TOKENS = 50_000

_FRAMES = 6 * MAX_STATEMENT_TOKENS
_STACK_BYTES = 255 << 20  # Windows refuses 256 MB. Only the pages that are touched cost anything.

_P = ParamSpec("_P")
_R = TypeVar("_R")


class _DeepThread(threading.Thread):
    """The recursion limit is the whole process's, so the last of these to end restores it."""

    _lock = threading.Lock()
    _running = 0
    _usual_limit = 0

    def start(self) -> None:
        with self._lock:
            usual_size = threading.stack_size(_STACK_BYTES)
            try:
                super().start()
            finally:
                threading.stack_size(usual_size)

    def run(self) -> None:
        with self._raised_limit():
            super().run()

    @classmethod
    @contextmanager
    def _raised_limit(cls) -> Iterator[None]:
        with cls._lock:
            if not cls._running:
                cls._usual_limit = sys.getrecursionlimit()
                sys.setrecursionlimit(max(_FRAMES, cls._usual_limit))
            cls._running += 1
        try:
            yield
        finally:
            with cls._lock:
                cls._running -= 1
                if not cls._running:
                    sys.setrecursionlimit(cls._usual_limit)


def with_deep_stack(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Make `function` able to recurse over the tallest tree that the limits allow."""

    @functools.wraps(function)
    def on_deep_thread(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        if isinstance(threading.current_thread(), _DeepThread):
            return function(*args, **kwargs)
        results: list[_R] = []
        failures: list[BaseException] = []

        def call() -> None:
            try:
                results.append(function(*args, **kwargs))
            except BaseException as failure:
                failures.append(failure)

        thread = _DeepThread(target=call, daemon=True)
        thread.start()
        while thread.is_alive():
            thread.join(0.1)  # Windows delivers Ctrl-C only between waits.
        if failures:
            raise failures.pop()
        return results[0]

    return on_deep_thread

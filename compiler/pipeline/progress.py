"""Tells whoever watches which stage a build is in. Stages nest."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar

Watcher = Callable[[str], AbstractContextManager[object]]

watcher: ContextVar[Watcher] = ContextVar("watcher", default=nullcontext)


def stage(description: str) -> AbstractContextManager[object]:
    return watcher.get()(description)

"""Walking trees that are taller than Python's recursion limit, without changing that limit.

A tree is tall in two ways. `1 + 1 + ...` is as tall as it is long, and `Chains` walks it in a loop.
Nesting is bounded, and is walked by recursion, which `with_deep_stack` moves to a new stack when
the old one runs low (a segmented stack).
"""

import functools
import sys
import threading
from collections.abc import Callable
from typing import Generic, ParamSpec, TypeVar

_SHALLOW = 8  # Levels that are left to plain recursion, which is quicker.

_P = ParamSpec("_P")
_N = TypeVar("_N")
_R = TypeVar("_R")


def with_deep_stack(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """For one function in every cycle of calls. Python counts depth by thread, so well before the
    limit the call runs on a new thread while this one waits."""

    @functools.wraps(function)
    def guarded(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        if _stack_is_low():
            return _on_new_thread(functools.partial(function, *args, **kwargs))
        return function(*args, **kwargs)

    return guarded


def _stack_is_low() -> bool:
    try:
        return bool(sys._getframe(min(sys.getrecursionlimit(), 1_000) * 6 // 10))
    except ValueError:  # There are not that many frames.
        return False


def _on_new_thread(call: Callable[[], _R]) -> _R:
    results: list[_R] = []
    failures: list[BaseException] = []

    def run() -> None:
        try:
            results.append(call())
        except BaseException as failure:
            failures.append(failure)

    thread = threading.Thread(target=run, daemon=True)
    try:
        thread.start()
    except RuntimeError as error:
        raise MemoryError from error
    while thread.is_alive():
        thread.join(0.1)  # Windows delivers Ctrl-C only between waits.
    if failures:
        raise failures.pop()
    return results[0]


class Chains(Generic[_N, _R]):
    """Visits a chain from its innermost link outwards, so that a link finds its operand done."""

    def __init__(self, chained_operand: Callable[[_N], _N | None]) -> None:
        """`chained_operand` gives the operand that continues a chain, or None at its end."""
        self._chained_operand = chained_operand
        self._done: dict[int, _R] = {}
        self._depth = 0

    def walk(self, node: _N, visit: Callable[..., _R], *context: object) -> _R:
        if self._depth < _SHALLOW:
            self._depth += 1
            result = visit(node, *context)
            self._depth -= 1
            return result
        if id(node) in self._done:
            return self._done.pop(id(node))
        if _stack_is_low():
            return _on_new_thread(lambda: self.walk(node, visit, *context))
        links, link = [], self._chained_operand(node)
        while link is not None:
            links.append(link)
            link = self._chained_operand(link)
        for link in reversed(links):
            self._done[id(link)] = visit(link, *context)
        return visit(node, *context)

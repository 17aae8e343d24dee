"""A backtrace: the current instruction and the calls that led to it, with repeats folded."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from diybench.emulator.inspection import Inspector
from diybench.emulator.machine import Machine
from diybench.emulator.outcome import Cause, Frame, FrameRun, Stop
from diybench.emulator.unwinding import Unwinder
from diybench.runtime.image import Image

_LONGEST_CYCLE = 64
_INNER_RUNS = 30
_OUTER_CALLS = 10
"""A recursion with no pattern is shown by its two ends."""


def locate(machine: Machine, cause: Cause) -> Stop:
    machine.leave_copy()
    inspector = Inspector(machine)
    # An instruction limit names the instruction that was not allowed to run.
    overshoot = 0 if cause.kind == "instructions" else inspector.overshoot()
    addresses = list(cause.calls) or Unwinder(inspector).walk(machine.eip - overshoot)
    address, walked = addresses[0], _by_source_line(machine.image, addresses)
    backtrace = tuple(
        FrameRun(tuple(frame for call in calls for frame in _frames(machine.image, call)), repeats)
        for calls, repeats in summarise(walked)
    )
    place = address, inspector.text(address), backtrace
    return Stop(cause.kind, cause.message, *place, cause.signal, cause.help, cause.finding)


def _by_source_line(image: Image, calls: list[int]) -> list[int]:
    """Calls from one line read the same, so the innermost of them stands for all."""
    first: dict[object, int] = {}
    representative = {
        call: first.setdefault((image.symbol_at(call), image.location_at(call) or call), call)
        for call in dict.fromkeys(calls)
    }
    return [representative[call] for call in calls]


def summarise(calls: list[int]) -> list[tuple[list[int], int]]:
    """Cycles of calls with their repeats. An empty cycle stands for so many calls left out."""
    runs = list(islice(_fold(calls), _INNER_RUNS))
    rest = calls[sum(len(cycle) * repeats for cycle, repeats in runs) :]
    if len(rest) > 2 * _OUTER_CALLS:
        runs.append(([], len(rest) - _OUTER_CALLS))
        rest = rest[-_OUTER_CALLS:]
    return [*runs, *_fold(rest)]


def _fold(calls: list[int]) -> Iterator[tuple[list[int], int]]:
    start = 0
    while start < len(calls):
        best_length = best_repeats = 1
        for length in range(1, _LONGEST_CYCLE + 1):
            if best_repeats > 1 and best_length * best_repeats > 2 * _LONGEST_CYCLE:
                break  # Any longer cycle that goes as far is made of this one.
            repeats = _repeats(calls, start, length)
            if repeats > 1 and length * repeats > best_length * best_repeats:
                best_length, best_repeats = length, repeats
        yield calls[start : start + best_length], best_repeats
        start += best_length * best_repeats


def _repeats(calls: list[int], start: int, length: int) -> int:
    """How many times over the `length` calls at `start` come, found in strides that double."""
    cycle, repeats, stride = calls[start : start + length], 1, 1
    while stride:
        position = start + repeats * length
        if calls[position : position + stride * length] == cycle * stride:
            repeats, stride = repeats + stride, 2 * stride
        else:
            stride //= 2
    return repeats


def _frames(image: Image, address: int) -> Iterator[Frame]:
    """The frame at an address, after one for each call that was inlined there."""
    location = image.location_at(address)
    while location and location.caller:
        yield Frame(address, location.inlined, location)
        location = location.caller
    symbol = image.symbol_at(address)
    yield Frame(address, image.name_of(symbol) if symbol else f"{address:#x}", location)

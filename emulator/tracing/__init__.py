"""Runs an image, and tells a sink of each instruction, call or system call as it happens."""

from __future__ import annotations

from diybench.emulator import execute
from diybench.emulator.cycles import DEFAULT_CPU
from diybench.emulator.launch import Launch
from diybench.emulator.linux.constants import MAPPING_CALLS
from diybench.emulator.linux.table import call_numbered
from diybench.emulator.machine import Machine
from diybench.emulator.observer import Observer
from diybench.emulator.outcome import Outcome
from diybench.emulator.profiling.code import Code
from diybench.emulator.profiling.events import Prices
from diybench.emulator.tracing.processes import CallWatcher, StepWatcher, Watcher
from diybench.emulator.tracing.records import Selection
from diybench.emulator.tracing.watching import UnknownName, watched_ranges
from diybench.emulator.tracing.window import Sink, Window
from diybench.runtime.image import Image, undecorated, with_callers


def trace(
    image: Image, launch: Launch, selection: Selection, sink: Sink, cpu: str = DEFAULT_CPU
) -> Outcome:
    names = function_names(image) if selection.functions else set()
    functions = tuple(_resolve(name, names) for name in selection.functions)
    watched = [place for where in selection.watch for place in watched_ranges(image, where)]
    tracing = _Tracing(selection._replace(functions=functions), watched, sink, cpu)
    outcome = execute(image, launch, tracing)
    tracing.window.finish()
    return outcome


def function_names(image: Image) -> set[str]:
    names = {image.name_of(symbol) for symbol in image.symbols if symbol.is_function}
    for _, location in image.lines:
        names.update(place.inlined for place in with_callers(location) if place.caller)
    return names


def _resolve(name: str, names: set[str]) -> str:
    for spelling in (name, undecorated(name)):
        if spelling in names:
            return spelling
    raise UnknownName("function", name, sorted(names))


class _Tracing(Observer):
    def __init__(self, selection: Selection, watched: list[range], sink: Sink, cpu: str) -> None:
        self._watched = watched
        self.window = Window(selection, sink)
        self._sink, self._prices = sink, Prices(cpu)
        self._watchers: dict[Machine, Watcher] = {}

    def started(self, machine: Machine, parent: Machine | None) -> None:
        selection, inherited = self.window.selection, self._watchers[parent] if parent else None
        code = Code(machine, inherited.code if inherited else None)
        if selection.calls or selection.system_calls:
            assert inherited is None or isinstance(inherited, CallWatcher)
            self._watchers[machine] = CallWatcher(machine, code, self.window, inherited)
        else:
            self._watchers[machine] = StepWatcher(
                machine, code, self.window, self._prices, self._watched
            )

    def called(self, machine: Machine, number: int, arguments: tuple[int, ...]) -> None:
        self._sink.flush()
        self._watchers[machine].called(call_numbered(number), arguments)

    def returned(self, machine: Machine, result: int) -> None:
        watcher = self._watchers[machine]
        if watcher.call and watcher.call.call.name in MAPPING_CALLS:
            watcher.code.forget_if_changed()
        watcher.returned(result)

    def signalled(self, machine: Machine, signal: int, handler: int, frame: int) -> None:
        self._watchers[machine].signalled(signal, frame)

    def finished(self, machine: Machine) -> None:
        self._watchers.pop(machine).finished()

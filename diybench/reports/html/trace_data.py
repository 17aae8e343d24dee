"""What the trace page's scripts are given. A history is a flat list: moment, value, moment..."""

from __future__ import annotations

import codecs
import struct
from collections.abc import Iterable, Iterator
from typing import Any

from diybench.emulator.call_frames import rows_of
from diybench.emulator.disassembly import decode
from diybench.emulator.memory import STACK
from diybench.emulator.outcome import Outcome
from diybench.emulator.profiling.code import Op
from diybench.emulator.tracing.history import Change, MemoryHistory, register_histories
from diybench.emulator.tracing.recorder import Recorder
from diybench.emulator.tracing.registers import stack_pointer
from diybench.reports.terminal import printable
from diybench.runtime.image import Image, Symbol
from diybench.runtime.library import is_library_file

_LONGEST_LISTING = 1 << 14
"""In bytes. Of a longer function, only the instructions that ran are listed."""
_WORDS_OF_A_VARIABLE = 8
_STACK_BEYOND_ESP = 1 << 14


def page_data(recording: Recorder, image: Image, outcome: Outcome) -> dict[str, Any]:
    moments, frames = recording.moments, recording.frames()
    calls = {op for frame in frames for op in (frame.entry, frame.call) if op}
    listing = _Listing(image, {moment.op for moment in moments} | calls)
    frame_numbers = {frame: number for number, frame in enumerate(frames)}
    memory = MemoryHistory(recording)
    variables = _variables(recording, image)
    pointers = [stack_pointer(moment.snapshot) for moment in moments] or [STACK.stop]
    stack = range(
        max(min(pointers), STACK.start) & -4, min(max(pointers) + _STACK_BEYOND_ESP, STACK.stop), 4
    )
    words = {word: _flat(changes) for word, changes in memory.changes.items()}
    for shown in (stack, *variables.values()):
        words |= {word: [0, value] for word, value in memory.unchanged(shown)}
    return {
        "first": recording.instructions - len(moments) + 1,
        "ending": _ending(recording, outcome),
        "stopped": bool(outcome.stop) and not recording.is_cut_short,
        "code": listing.rows,
        "files": [_file(name, image) for name in listing.files],
        "ops": [listing.numbers[moment.op] for moment in moments],
        "frameAt": [frame_numbers[moment.frame] for moment in moments],
        "frames": [
            [
                listing.numbers[frame.entry],
                listing.numbers[frame.call] if frame.call else None,
                frame_numbers[frame.caller] if frame.caller else None,
                frame.slot,
            ]
            for frame in frames
        ],
        "arguments": {
            listing.numbers[entry]: list(_argument_sizes(signature.stack))
            for entry, signature in recording.signatures.items()
        },
        "registers": {
            name: _flat(changes) for name, changes in register_histories(recording).items()
        },
        "memory": words,
        "variables": [[printable(symbol.name), list(shown)] for symbol, shown in variables.items()],
        "symbols": [
            [symbol.address, symbol.size, printable(image.name_of(symbol))]
            for symbol in image.symbols
            if image.symbol_at(symbol.address) is symbol
        ],
        "output": list(_output(recording)),
    }


def _flat(changes: Iterable[Change]) -> list[object]:
    """JSON has no infinities, and JavaScript no 128-bit integers, so those go as text."""
    flat: list[object] = []
    for moment, value in changes:
        if isinstance(value, int) and value >> 32:
            flat += moment, hex(value)
        else:
            flat += moment, repr(value) if isinstance(value, float) else value
    return flat


class _Listing:
    """The instructions of every function that ran, in the order of their addresses."""

    def __init__(self, image: Image, ran: set[Op]) -> None:
        self._image = image
        self._saved: dict[int, tuple[tuple[str, int], ...]] = {}
        self.files: dict[str, int] = {}
        ops = set(ran)
        starts = {op.address for op in ran}
        for function in {image.symbol_at(op.address) for op in ran}:
            if function and function.is_function and function.size <= _LONGEST_LISTING:
                ops.update(op for op in self._ops_of(function) if op.address not in starts)
                rows = rows_of(image, function)
                self._saved.update((row.start, row.rule.saved) for row in rows)
        self.numbers = {op: n for n, op in enumerate(sorted(ops, key=lambda op: op.address))}
        self.rows = [self._row(op) for op in self.numbers]

    def _ops_of(self, function: Symbol) -> Iterator[Op]:
        code, offset = self._image.read(function.address, function.size), 0
        while instruction := decode(code[offset:], function.address + offset):
            yield Op(instruction, code[offset:], self._image)
            offset += instruction.size

    def _row(self, op: Op) -> dict[str, Any]:
        location = op.location
        return {
            "address": op.address,
            "text": printable(op.text),
            "function": printable(op.function.name),
            "file": self.files.setdefault(location.file, len(self.files)) if location else None,
            "line": location.line if location else None,
            "saved": self._saved.get(op.address, ()),
        }


def _file(name: str, image: Image) -> dict[str, Any]:
    text = image.sources.get(name, "").removesuffix("\n")
    lines = [printable(line.removesuffix("\r").expandtabs(4)) for line in text.split("\n")]
    return {
        "name": printable(name),
        "library": is_library_file(name),
        "lines": lines if text else [],
    }


def _argument_sizes(layout: str) -> Iterator[int]:
    return (struct.calcsize(f"<{letter}") for letter in layout)


def _variables(recording: Recorder, image: Image) -> dict[Symbol, range]:
    """The globals that the program's own code wrote, each with its first words."""
    addresses = {
        address
        for moment in recording.moments
        if not is_library_file(moment.op.function.file)
        for address, _ in moment.overwritten
        if address not in STACK
    }
    symbols = filter(None, map(image.symbol_at, sorted(addresses)))
    return {
        symbol: range(symbol.address & -4, symbol.address + symbol.size, 4)[:_WORDS_OF_A_VARIABLE]
        for symbol in symbols
    }


def _output(recording: Recorder) -> Iterator[tuple[int, str]]:
    decoded = codecs.getincrementaldecoder("utf-8")("replace").decode
    earlier = recording.instructions - len(recording.moments)
    for instruction, data in recording.output:
        lines = decoded(data).replace("\t", " " * 4).split("\n")
        yield max(instruction - earlier, 0), "\n".join(map(printable, lines))


def _ending(recording: Recorder, outcome: Outcome) -> str:
    if recording.is_cut_short:
        return "the end of the recording"
    return outcome.stop.message if outcome.stop else f"exit status {outcome.status}"

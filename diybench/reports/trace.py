"""Writes a trace as it is made: as a table or a call tree for people, or as JSON Lines."""

from __future__ import annotations

import functools
import json
import math
import os
from abc import ABC, abstractmethod
from functools import partial
from typing import BinaryIO

from diybench.api.files import encode
from diybench.emulator.disassembly import symbolic
from diybench.emulator.memory import STACK
from diybench.emulator.profiling.code import Op
from diybench.emulator.tracing import function_names
from diybench.emulator.tracing.records import Entered, Record, Returned, Signalled, Step, SystemCall
from diybench.emulator.tracing.registers import Value
from diybench.reports.terminal import printable
from diybench.runtime.image import Image

_BATCH = 256
_DEEPEST_INDENT = 40
_WIDEST_FUNCTION, _WIDEST_PLACE = 20, 44
_INSTRUCTION_WIDTH = 38
_LIKELY_ADDRESS = 0x8000000
_WORD = 1 << 32
_CONTROLS = ("fcw", "fsw", "mxcsr")


class Writer(ABC):
    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._rows: list[str] = []

    @abstractmethod
    def write(self, record: Record) -> None: ...

    def flush(self) -> None:
        if self._rows:
            rows, self._rows = self._rows, []
            self._stream.write(encode("".join(rows)))
            self._stream.flush()

    def _add(self, row: str) -> None:
        self._rows.append(row)
        if len(self._rows) >= _BATCH:
            Writer.flush(self)


class TextWriter(Writer):
    def __init__(self, stream: BinaryIO, image: Image) -> None:
        super().__init__(stream)
        places = (_place(*entry.location[:2]) for entry in image.lines if entry.location)
        self._function_width = _column_width(_WIDEST_FUNCTION, "function", *function_names(image))
        self._place_width = _column_width(_WIDEST_PLACE, "source", *places)
        self._columns: dict[Op, tuple[str, str]] = {}
        name_of = partial(symbolic, image)
        self._address_name = functools.lru_cache(4096)(lambda address: printable(name_of(address)))
        self._entered: Entered | None = None
        """Held back, since a call that makes no others takes a single row."""

    def write(self, record: Record) -> None:
        if isinstance(record, Step):
            if not self._columns:
                where = self._where("address", "function", "source")
                instruction = "instruction".ljust(_INSTRUCTION_WIDTH)
                self._add(f"{'#':>7}  {where} cycles  {instruction} effects\n")
            self._add(self._step(record))
            return
        entered = self._entered
        if entered and isinstance(record, Returned) and record.pid == entered.pid:
            self._entered = None
            self._branch(record, _call(entered.function, entered.arguments) + _result(record))
            return
        self._release()
        match record:
            case Entered():
                self._entered = record
            case Returned():
                self._branch(record, f"}} {printable(record.function)}{_result(record)}")
            case SystemCall():
                self._branch(record, _system_call(record))
            case Signalled():
                self._branch(record, f"--- {record.signal} ---")

    def flush(self) -> None:
        self._release()
        super().flush()

    def _release(self) -> None:
        if entered := self._entered:
            self._entered = None
            self._branch(entered, f"{_call(entered.function, entered.arguments)} {{")

    def _branch(self, record: Entered | Returned | SystemCall | Signalled, text: str) -> None:
        indent = "  " * min(record.depth, _DEEPEST_INDENT)
        depth = f"[depth {record.depth}] " if record.depth > _DEEPEST_INDENT else ""
        process = "" if record.pid is None else f"[pid {record.pid}] "
        self._add(f"{process}{indent}{depth}{text}\n")

    def _step(self, step: Step) -> str:
        """This runs for every instruction, so it keeps to plain loops."""
        where, text = self._columns.get(step.op) or self._learn(step)
        row = f"{step.number:>7}  {where} {step.cycles:>6}  {text}"
        if step.pid is not None:
            row += f" [pid {step.pid}]"
        for name, value in step.registers.items():
            row += f" {name}={value:#x}" if name in _CONTROLS else f" {name}={_value(value)}"
        for name, bit in step.flags.items():
            row += f" {name}={bit}"
        for is_write, address, size, value in step.memory:
            place = hex(address) if address >= STACK.start else self._address_name(address)
            shown = _value(value) if size <= 4 else f"{value:#018x}"
            row += f" {'wrote' if is_write else 'read'}[{place}]={shown}"
        if step.system_call:
            row += f" {_system_call(step.system_call)}"
        return row.rstrip() + "\n"

    def _learn(self, step: Step) -> tuple[str, str]:
        place = _place(*step.location[:2]) if step.location else ""
        where = self._where(f"{step.address:08x}", printable(step.function), printable(place))
        self._columns[step.op] = where, printable(step.text).ljust(_INSTRUCTION_WIDTH)
        return self._columns[step.op]

    def _where(self, address: str, function: str, place: str) -> str:
        return f"{address:<8}  {function:<{self._function_width}}  {place:<{self._place_width}}"


def _column_width(most: int, *texts: str) -> int:
    return min(max(map(len, texts)), most)


def _place(file: str, line: int) -> str:
    return f"{os.path.basename(file)}:{line}"


def _value(value: Value) -> str:
    """A small integer is likely a number, and a large one an address."""
    if not isinstance(value, int):
        return "empty" if value is None else str(value)
    if value < _LIKELY_ADDRESS:
        return str(value)
    return str(value - _WORD) if _WORD - _LIKELY_ADDRESS < value < _WORD else hex(value)


def _call(name: str, arguments: tuple[str, ...]) -> str:
    return printable(f"{name}({', '.join(arguments)})")


def _result(returned: Returned) -> str:
    return "" if returned.result is None else f" = {printable(returned.result)}"


def _system_call(call: SystemCall) -> str:
    return f"{_call(call.name, call.arguments)} = {call.result}"


class JsonWriter(Writer):
    """An instruction's object is put together as text, which is several times faster."""

    def __init__(self, stream: BinaryIO) -> None:
        super().__init__(stream)
        self._fixed: dict[Op, str] = {}

    def write(self, record: Record) -> None:
        if not isinstance(record, Step):
            fields = {"type": _TYPES[type(record)], **record._asdict()}
            if record.pid is None:
                del fields["pid"]
            self._add(json.dumps(fields, separators=_COMPACT) + "\n")
            return
        registers = ",".join(
            [f'"{name}":{_json(value)}' for name, value in record.registers.items()]
        )
        flags = ",".join([f'"{name}":{bit}' for name, bit in record.flags.items()])
        memory = ",".join(
            [
                f'{{"access":"{"write" if is_write else "read"}","address":{address},'
                f'"size":{size},"value":{value}}}'
                for is_write, address, size, value in record.memory
            ]
        )
        extra = "" if record.pid is None else f',"pid":{record.pid}'
        if call := record.system_call:
            fields = {"name": call.name, "arguments": call.arguments, "result": call.result}
            extra += f',"syscall":{json.dumps(fields, separators=_COMPACT)}'
        self._add(
            f'{{"number":{record.number},'
            f'{self._fixed.get(record.op) or self._learn(record)},"cycles":{record.cycles},'
            f'"registers":{{{registers}}},"flags":{{{flags}}},"memory":[{memory}]{extra}}}\n'
        )

    def _learn(self, step: Step) -> str:
        file, line = step.location[:2] if step.location else (None, None)
        fields = {"address": step.address, "function": step.function, "file": file, "line": line}
        text = json.dumps({**fields, "instruction": step.text}, separators=_COMPACT)
        return self._fixed.setdefault(step.op, text[1:-1])


_TYPES = {Entered: "call", Returned: "return", SystemCall: "syscall", Signalled: "signal"}
_COMPACT = (",", ":")


def _json(value: Value) -> str:
    """JSON has no infinities, and most readers of it no 128-bit integers."""
    if isinstance(value, int):
        return str(value) if value < _WORD else f'"{value:#x}"'
    return "null" if value is None else repr(value) if math.isfinite(value) else f'"{value}"'

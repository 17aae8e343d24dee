"""Writes a system call's arguments and result as strace does, by the kinds in linux/table.py."""

from __future__ import annotations

import errno
import os
import re

from diybench.emulator.linux import constants
from diybench.emulator.linux.constants import signal_name
from diybench.emulator.linux.errors import Errno
from diybench.emulator.linux.table import SIGNED_KINDS, Call
from diybench.emulator.memory import READ, BadAddress, Memory
from diybench.runtime.integers import signed

_SHOWN = 32
_FILLED_BY_CALL = ("out_buffer", "fd_pair")
_ERRORS = {-error.value: error.name for error in Errno}
_ESCAPES = {b"\n": r"\n", b"\t": r"\t", b"\r": r"\r", b"\v": r"\v", b"\f": r"\f"}
_OPEN_FLAGS = "CREAT EXCL NOCTTY TRUNC APPEND NONBLOCK LARGEFILE NOFOLLOW CLOEXEC DIRECTORY"
_FLAGS = {
    "open_flags": {f"O_{name}": getattr(constants, f"O_{name}") for name in _OPEN_FLAGS.split()},
    "protection": {"PROT_READ": 1, "PROT_WRITE": 2, "PROT_EXEC": 4},
    "map_flags": {"MAP_SHARED": 1, "MAP_PRIVATE": 2, "MAP_FIXED": 0x10, "MAP_ANONYMOUS": 0x20},
}
_CHOICES = {"whence": ("SEEK_SET", "SEEK_CUR", "SEEK_END")}
_ACCESS_MODES = ("O_RDONLY", "O_WRONLY", "O_RDWR", "O_ACCMODE")
_MMAP_ARGUMENTS = ("pointer", "uint", "protection", "map_flags", "fd", "uint")


class CallInProgress:
    """What the program passes in is read as the call begins, and the rest when it returns."""

    def __init__(self, memory: Memory, call: Call, words: tuple[int, ...]) -> None:
        self.call, self._memory = call, memory
        self._kinds, self._words = call.arguments, words
        if call.name == "mmap" and memory.extent(words[0], 24, READ) == 24:
            self._kinds, self._words = _MMAP_ARGUMENTS, memory.unpack("<6I", words[0])
        elif call.name == "open" and not words[1] & constants.O_CREAT:
            self._kinds = self._kinds[:2]
        self._arguments = [self._argument(index, None) for index in range(len(self._kinds))]

    def arguments(self, result: int | None) -> tuple[str, ...]:
        return tuple(
            self._argument(index, result) if kind in _FILLED_BY_CALL else self._arguments[index]
            for index, kind in enumerate(self._kinds)
        )

    def result(self, result: int | None) -> str:
        if result is None:
            return "?"
        if name := _ERRORS.get(result):
            return f"-1 {name} ({os.strerror(getattr(errno, name))})"
        return _number(self.call.result, result & 0xFFFFFFFF)

    def _argument(self, index: int, result: int | None) -> str:
        kind, word, memory = self._kinds[index], self._words[index], self._memory
        succeeded = result is not None and result >= 0
        try:
            if kind == "path":
                return quoted(memory.read_string(word, constants.PATH_MAX), constants.PATH_MAX)
            if kind == "strings" and word:
                return self._strings(word)
            if kind == "in_buffer":
                return quoted(memory.read(word, min(self._words[index + 1], _SHOWN + 1)))
            if kind == "out_buffer" and succeeded:
                return quoted(memory.read(word, min(result or 0, _SHOWN + 1)))
            if kind == "fd_pair" and succeeded:
                return str(list(memory.unpack("<2i", word)))
        except BadAddress:
            pass
        return _number(kind, word)

    def _strings(self, array: int) -> str:
        shown: list[str] = []
        while address := self._memory.unpack("<I", array + 4 * len(shown))[0]:
            if len(shown) == _SHOWN:
                shown.append("...")
                break
            shown.append(quoted(self._memory.read_string(address, _SHOWN + 1)))
        return f"[{', '.join(shown)}]"


def quoted(data: bytes, limit: int = _SHOWN) -> str:
    def escape(match: re.Match[bytes]) -> bytes:
        byte, following = match[0], data[match.end() : min(match.end() + 1, limit)]
        if byte in b'"\\':
            return b"\\" + byte
        digits = 3 if b"0" <= following <= b"7" else 1
        return _ESCAPES.get(byte, f"\\{byte[0]:0{digits}o}").encode()

    text = re.sub(rb'[^ -~]|["\\]', escape, data[:limit]).decode()
    return f'"{text}"{"..." * (len(data) > limit)}'


def _number(kind: str, word: int) -> str:
    if kind in _FLAGS:
        return _flags(kind, word)
    if word < len(_CHOICES.get(kind, ())):
        return _CHOICES[kind][word]
    if kind == "signal" and 0 < word <= constants.Signal.SIGSYS:
        return signal_name(word)
    if kind in SIGNED_KINDS:
        return str(signed(word))
    if kind == "mode":
        return f"0{word:02o}"
    if kind == "uint" or (kind == "hex" and not word):
        return str(word)
    return hex(word) if word else "NULL"


def _flags(kind: str, word: int) -> str:
    names = []
    if kind == "open_flags":
        names, word = [_ACCESS_MODES[word & constants.O_ACCMODE]], word & ~constants.O_ACCMODE
    for name, bit in _FLAGS[kind].items():
        if word & bit:
            names.append(name)
            word &= ~bit
    return "|".join(names + [hex(word)] * bool(word)) or (
        "PROT_NONE" if kind == "protection" else "0"
    )

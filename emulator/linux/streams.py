"""The guest's standard input, output and error, on top of the host's streams.

Each write goes straight out, so prompts appear, nothing is lost in a crash, and output and error
keep their order. Python's buffers are bypassed: a thread blocked inside one holds a lock that would
hang or abort the interpreter on its way out.
"""

from __future__ import annotations

import errno
import os
import stat
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import BinaryIO

from diybench.emulator.launch import format_size
from diybench.emulator.linux.constants import (
    O_RDONLY,
    O_WRONLY,
    POLLHUP,
    POLLIN,
    POLLOUT,
    S_IFCHR,
    S_IFREG,
    SEEK_CUR,
)
from diybench.emulator.linux.descriptors import OpenFile, Status
from diybench.emulator.linux.errors import CallError, Errno, Halt, from_host
from diybench.emulator.linux.windows_console import (
    WholeCharacters,
    as_typed_on_linux,
    is_windows_console,
)
from diybench.emulator.outcome import Cause
from diybench.emulator.quota import Quota

_CHUNK = 1 << 16
_MOMENT = 0.02


class _Stream(OpenFile):
    def __init__(self, stream: BinaryIO, flags: int) -> None:
        super().__init__(flags)
        self._raw: BinaryIO = getattr(stream, "raw", stream)
        self._host_status: os.stat_result | None = None
        self._is_console = is_windows_console(self._raw)
        with suppress(OSError, ValueError, AttributeError):
            self.is_terminal = self._is_console or (sys.platform != "win32" and stream.isatty())
            self._host_status = os.fstat(stream.fileno())

    def status(self) -> Status:
        return Status(S_IFCHR | 0o620) if self.is_terminal else super().status()


class Output(_Stream):
    def __init__(self, stream: BinaryIO, quota: Quota, warn: Callable[[str], None]) -> None:
        super().__init__(stream, O_WRONLY)
        self._quota, self._warn = quota, warn
        self._characters = WholeCharacters() if self._is_console else None
        if self._raw is not stream:
            with suppress(OSError):  # The guest's first write meets the same error.
                stream.flush()

    def write(self, data: bytes | memoryview) -> int:
        if self._quota.take(len(data)):
            self._send(data)
            return len(data)
        self._send(data[: self._quota.left])
        message = f"the output limit of {format_size(self._quota.limit)} was reached"
        advice = "if the program is meant to print this much, raise the limit with --max-output"
        raise Halt(Cause("output", message, advice))

    def release(self) -> None:
        if self._characters:
            with suppress(CallError):
                self._send(b"", is_last=True)

    def _send(self, data: bytes | memoryview, is_last: bool = False) -> None:
        if self._characters is None:
            self._send_bytes(data)
            return
        for part in self._characters.writes(data, is_last):
            self._send_bytes(part)

    def _send_bytes(self, data: bytes | memoryview) -> None:
        try:
            while data:
                written = self._raw.write(data)
                if not written:  # A full pipe that someone has made non-blocking.
                    time.sleep(_MOMENT)
                data = data[written or 0 :]
            self._raw.flush()
        except OSError as error:
            if error.errno in (errno.EPIPE, errno.EINVAL):  # Windows gives the second.
                raise CallError(Errno.EPIPE) from error
            self._warn(f"some of the program's output was lost: {error.strerror or error}")
            raise from_host(error) from error

    def events(self) -> int:
        return POLLOUT


class Input(_Stream):
    """A stream that can block is read by a helper thread, and only when the guest asks."""

    is_input_stream = True

    def __init__(self, stream: BinaryIO, wakeup: threading.Event) -> None:
        super().__init__(stream, O_RDONLY)
        self._wakeup = wakeup
        self._is_file = bool(self._host_status and stat.S_ISREG(self._host_status.st_mode))
        self._can_block = not self._is_file and not self._in_memory()
        self._reader: threading.Thread | None = None
        self._chunk: bytes | None = None
        """What has arrived. An empty chunk is the end of the input."""
        self._position = 0

    def _in_memory(self) -> bool:
        return self._host_status is None and self._raw.seekable()

    def peek(self, count: int) -> bytes | None:
        if self._chunk is None:
            self._fetch()
        chunk = self._chunk
        if chunk and not self._can_block and len(chunk) - self._position < count:
            # From a file, a read is short only at the end.
            chunk = self._chunk = chunk[self._position :] + self._read(max(count, _CHUNK))
            self._position = 0
        return None if chunk is None else chunk[self._position : self._position + count]

    def unread(self) -> int:
        return self.status().size - self.seek(0, SEEK_CUR) if self._is_file else super().unread()

    def advance(self, count: int) -> None:
        self._position += count
        if self._position == len(self._chunk or b""):
            self._chunk, self._position, self._reader = None, 0, None

    def _fetch(self) -> None:
        if not self._can_block:
            self._receive()
        elif self._reader is None:
            self._reader = threading.Thread(target=self._receive, daemon=True)
            self._reader.start()
            self._reader.join(_MOMENT)  # Input that is already there must count as ready.

    def _receive(self) -> None:
        self._chunk = self._read(_CHUNK)
        self._wakeup.set()

    def _read(self, count: int) -> bytes:
        try:
            while (chunk := self._raw.read(count)) is None:
                time.sleep(_MOMENT)
        except (OSError, ValueError):
            return b""
        return as_typed_on_linux(chunk) if self._is_console else chunk

    def events(self) -> int:
        data = self.peek(1)
        if data is None:
            return 0
        return POLLIN if data or self._is_file or self.is_terminal else POLLHUP

    def seek(self, offset: int, whence: int) -> int:
        if not self._is_file:
            raise CallError(Errno.ESPIPE)
        unread = len(self._chunk or b"") - self._position
        try:
            position = self._raw.seek(offset - unread if whence == SEEK_CUR else offset, whence)
        except OSError as error:
            raise from_host(error) from error
        self._chunk, self._position = None, 0
        return position

    def status(self) -> Status:
        if self._is_file and self._host_status:
            return Status(S_IFREG | 0o400, size=self._host_status.st_size)
        return super().status()

    def release(self) -> None:
        """Leave what the guest did not read to whoever reads the file next."""
        with suppress(CallError, ValueError):
            self.seek(0, SEEK_CUR)

"""The protocol's framing: `$data#checksum`, acknowledgements, and the byte for Ctrl-C."""

from __future__ import annotations

import re
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress

MAX_PACKET = 0x20000

_CTRL_C, _RESEND = b"\x03", b"-"
_MESSAGE = re.compile(rb"\$(?P<data>[^#]*)#(?P<checksum>..)|[^$]", re.DOTALL)


def escaped(data: bytes) -> bytes:
    return re.sub(rb"[#$}*]", lambda match: bytes([ord("}"), match[0][0] ^ 0x20]), data)


def unescaped(data: bytes) -> bytes:
    return re.sub(rb"}(.)", lambda match: bytes([match[1][0] ^ 0x20]), data, flags=re.DOTALL)


def _checksum(data: bytes) -> bytes:
    return b"%02x" % (sum(data) % 256)


class Connection:
    def __init__(self, receive: Callable[[int], bytes], send: Callable[[bytes], object]) -> None:
        """`receive` waits for up to so many bytes, and gives none at the end. `send` sends all."""
        self._receive, self._send = receive, send
        self._last_sent = b""
        self._first_two: list[bytes] = []
        self.packets: deque[bytes] = deque()
        self.is_interrupted = self.is_closed = False
        self.acknowledges = True

    def listen(self, wakeup: threading.Event) -> None:
        """Read in a thread, since Ctrl-C comes while the program runs. Any input sets `wakeup`."""
        threading.Thread(target=self._read, args=(wakeup,), daemon=True).start()

    def send(self, data: bytes) -> None:
        self._last_sent = b"$%b#%b" % (data, _checksum(data))
        self._write(self._last_sent)

    def _write(self, data: bytes) -> None:
        with suppress(OSError):  # The reader will find that the debugger has gone.
            self._send(data)

    def _read(self, wakeup: threading.Event) -> None:
        buffer = b""
        with suppress(OSError):
            while len(buffer) < 4 * MAX_PACKET and (more := self._receive(MAX_PACKET)):
                buffer, position = buffer + more, 0
                while message := _MESSAGE.match(buffer, position):
                    self._take(message)
                    position = message.end()
                buffer = buffer[position:]
                wakeup.set()
        self.is_closed = True
        wakeup.set()

    def _take(self, message: re.Match[bytes]) -> None:
        if message[0] == _CTRL_C:
            self.is_interrupted = True
        elif message[0] == _RESEND:
            self._write(self._last_sent)
        elif message["checksum"]:
            if self._first_two == [message[0]]:
                return  # gdb sends its greeting again every two seconds, while the program builds.
            self._first_two = [*self._first_two, message[0]][:2]
            is_intact = message["checksum"].lower() == _checksum(message["data"])
            if self.acknowledges:
                self._write(b"+" if is_intact else _RESEND)
            if is_intact or not self.acknowledges:
                self.packets.append(message["data"])

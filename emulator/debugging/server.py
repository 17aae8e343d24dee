"""The protocol's commands, served in the guest's thread while the program is stopped."""

from __future__ import annotations

from io import BytesIO

from diybench.emulator.debugging.connection import MAX_PACKET, Connection, escaped, unescaped
from diybench.emulator.debugging.control import Control, Watch, Watchpoint
from diybench.emulator.debugging.files import Executable, answer_file_request
from diybench.emulator.debugging.registers import (
    REGISTERS,
    forget_fault,
    read_register,
    target_description,
    write_register,
)
from diybench.emulator.faults import diagnose
from diybench.emulator.linux.constants import Signal
from diybench.emulator.linux.delivery import deliver, deliver_fault
from diybench.emulator.linux.errors import Halt
from diybench.emulator.linux.kernel import Kernel
from diybench.emulator.linux.process import Process
from diybench.emulator.machine import HELD, PAGE_FAULT, Trap
from diybench.emulator.memory import MAPPED
from diybench.emulator.outcome import Cause, Outcome

_OK, _ERROR, _UNKNOWN = b"OK", b"E01", b""
_KILLED = Cause("signal", "killed by the debugger", "", Signal.SIGKILL)
_WATCHES = {2: Watch.watch, 3: Watch.rwatch, 4: Watch.awatch}

# The protocol numbers the signals in this order, which is not Linux's.
_PROTOCOL_SIGNALS = """- HUP INT QUIT ILL TRAP ABRT EMT FPE KILL BUS SEGV SYS PIPE ALRM TERM URG
    STOP TSTP CONT CHLD TTIN TTOU IO XCPU XFSZ VTALRM PROF WINCH LOST USR1 USR2 PWR"""
_NUMBERS = {f"SIG{name}": number for number, name in enumerate(_PROTOCOL_SIGNALS.split())}
_TO_PROTOCOL = {int(signal): _NUMBERS.get(signal.name, signal) for signal in Signal}
_FROM_PROTOCOL = {theirs: ours for ours, theirs in _TO_PROTOCOL.items() if ours != theirs}

_FEATURES = (
    b"PacketSize=%x;QStartNoAckMode+;qXfer:features:read+;qXfer:exec-file:read+;swbreak+;hwbreak+"
)
_MACHINE = b"triple:%b;ptrsize:4;endian:little;" % b"i386-pc-linux-gnu".hex().encode()
_CONSTANT_REPLIES = {
    b"qSupported": _FEATURES % MAX_PACKET,
    b"qAttached": b"0",  # So the debugger kills the program when it quits.
    b"qOffsets": b"Text=0;Data=0;Bss=0",  # Without it, lldb does not place the symbols.
    b"qC": b"QC1",
    b"qfThreadInfo": b"m1",
    b"qsThreadInfo": b"l",
    b"qHostInfo": _MACHINE + b"watchpoint_exceptions_received:after;",
    b"qProcessInfo": b"pid:1;" + _MACHINE,
    b"qWatchpointSupportInfo": b"num:64;",
    b"vCont?": b"vCont;c;C;s;S",
}


class Server:
    def __init__(self, kernel: Kernel, connection: Connection, executable: Executable) -> None:
        self._kernel, self._connection, self._executable = kernel, connection, executable
        self._control: Control | None = None
        self._stop_reply = b""
        self._is_attached = True
        self._is_awaited = False
        """The debugger has resumed the program, and waits to hear that it has stopped."""

    def before_slice(self, process: Process) -> None:
        if not self._debugs(process):
            return
        if self._connection.is_closed:
            raise Halt(_KILLED)
        if self._control is None or self._control.machine is not process.machine:
            self._control = Control(process.machine)  # At the start, and after execve.
            self._stop(process, Signal.SIGTRAP)
        elif self._connection.is_interrupted:
            if (wait := process.wait) and wait.restarts and not wait.interrupted:
                process.restart_call()  # So that the debugger can call functions meanwhile.
            self._stop(process, Signal.SIGINT)

    def deliver(self, process: Process, signal: int) -> None:
        if self._debugs(process) and signal != Signal.SIGKILL:
            self._stop(process, signal)
        else:
            deliver(process, signal)

    def deliver_fault(self, process: Process, trap: Trap) -> None:
        if not self._debugs(process):
            deliver_fault(process, trap)
        elif trap.vector == HELD:
            self._stop(process, Signal.SIGTRAP, self._reason_held())
        elif trap.vector == PAGE_FAULT and trap.eip == trap.address and self._reason_held():
            forget_fault(process.machine)  # A function that gdb calls returns to the stack.
            self._stop(process, Signal.SIGTRAP, self._reason_held())
        else:
            cause = trap.cause or diagnose(process.machine, trap)
            self._say(cause.message, cause.help)
            forget_fault(process.machine)
            self._stop(process, cause.signal, fault=trap._replace(cause=cause))

    def finish(self, outcome: Outcome) -> Outcome:
        stop = outcome.stop
        if stop and stop.message.startswith(_KILLED.message):
            return outcome._replace(stop=None)
        if self._is_awaited and stop:
            if not stop.signal:
                self._say(stop.message, stop.help)
            signal = stop.signal or Signal.SIGKILL
            self._connection.send(b"X%02x" % _TO_PROTOCOL.get(signal, signal))
        elif self._is_awaited:
            self._connection.send(b"W%02x" % outcome.status)
        return outcome

    def _debugs(self, process: Process) -> bool:
        return self._is_attached and process.pid == self._kernel.first_pid

    def _say(self, message: str, help: str) -> None:
        text = f"diybench: {message}\n" + (f"  help: {help}\n" if help else "")
        self._connection.send(b"O" + text.encode().hex().encode())

    def _reason_held(self) -> bytes:
        assert self._control is not None
        if point := self._control.triggered:
            return b"%b:%x;" % (point.kind.name.encode(), point.address)
        return b"swbreak:;" if self._control.machine.eip in self._control.breakpoints else b""

    def _stop(
        self, process: Process, signal: int, reason: bytes = b"", fault: Trap | None = None
    ) -> None:
        """Serve commands until one resumes the program. It says which signal to deliver, if any."""
        assert self._control is not None
        self._stop_reply = b"T%02x%bthread:1;" % (_TO_PROTOCOL.get(signal, signal), reason)
        self._connection.is_interrupted = False
        if self._is_awaited:
            self._connection.send(self._stop_reply)
        self._is_awaited = False
        passed, is_step = self._serve(self._control)
        self._kernel.wakeup.set()  # Input or Ctrl-C may have come meanwhile.
        self._is_awaited = self._is_attached
        self._control.resume(step=is_step)
        if passed:
            self._control.is_due = is_step and process.catches(passed)  # At the handler's start.
            if fault and passed == signal:
                deliver_fault(process, fault)
            else:
                deliver(process, passed)

    def _serve(self, control: Control) -> tuple[int, bool]:
        while True:
            packet = self._next_packet()
            action = packet.split(b";")[1] if packet.startswith(b"vCont;") else packet
            try:
                if action[:1] in (b"c", b"s", b"C", b"S"):
                    passed = int(action[1:3], 16) if action[:1].isupper() else 0
                    if 0 <= passed <= _TO_PROTOCOL[Signal.SIGPWR]:
                        return _FROM_PROTOCOL.get(passed, passed), action[:1] in b"sS"
                    raise ValueError("no such signal")
                self._connection.send(self._answer(packet, control))
            except (ValueError, IndexError):
                self._connection.send(_ERROR)
            if not self._is_attached:
                control.release()
                return 0, False

    def _next_packet(self) -> bytes:
        kernel, connection = self._kernel, self._connection
        kernel.waiting_for_user = True
        while not connection.packets:
            if kernel.halted or connection.is_closed:
                raise Halt(kernel.halted or _KILLED)
            kernel.wakeup.wait()
            kernel.wakeup.clear()
        kernel.waiting_for_user = False
        return connection.packets.popleft()

    def _answer(self, packet: bytes, control: Control) -> bytes:
        machine, memory, rest = control.machine, control.machine.memory, packet[1:]
        match packet[:1]:
            case b"?":
                return self._stop_reply
            case b"g":
                return _hex(b"".join(read_register(machine, register) for register in REGISTERS))
            case b"G":
                values = BytesIO(_unhex(rest))
                for register in REGISTERS:
                    write_register(machine, register, values.read(register.size))
            case b"p":
                return _hex(read_register(machine, REGISTERS[_number(rest)]))
            case b"P":
                number, value = rest.split(b"=")
                write_register(machine, REGISTERS[_number(number)], _unhex(value))
            case b"m":
                address, size = map(_number, rest.split(b","))
                size = memory.extent(address, min(size, MAX_PACKET // 2), MAPPED)
                return _hex(memory.peek(address, size)) if size else _ERROR
            case b"M" | b"X":
                place, data = rest.split(b":", 1)
                address = _number(place.split(b",")[0])
                data = _unhex(data) if packet[:1] == b"M" else unescaped(data)
                if memory.extent(address, len(data), MAPPED) < len(data):
                    return _ERROR
                memory.poke(address, data)
            case b"Z" | b"z":
                _set_point(control, rest, is_added=packet[:1] == b"Z")
            case b"D":
                self._is_attached = False
            case b"k":
                self._connection.send(b"X09")
                raise Halt(_KILLED)
            case b"H" | b"T":  # There is one thread.
                pass
            case _:
                return self._answer_query(packet)
        return _OK

    def _answer_query(self, packet: bytes) -> bytes:
        match packet.split(b":"):
            case [b"QStartNoAckMode"]:
                self._connection.acknowledges = False
                return _OK
            case [b"qXfer", (b"features" | b"exec-file") as subject, b"read", _, window]:
                whole = target_description() if subject == b"features" else self._executable.name
                start, size = map(_number, window.split(b","))
                is_last = start + size >= len(whole)
                return (b"l" if is_last else b"m") + escaped(whole[start : start + size])
            case [b"vFile", *_]:
                return answer_file_request(packet.removeprefix(b"vFile:"), self._executable)
        return _CONSTANT_REPLIES.get(packet.partition(b":")[0], _UNKNOWN)


def _set_point(control: Control, request: bytes, *, is_added: bool) -> None:
    kind, address, size = map(_number, request.split(b";")[0].split(b","))
    if kind in _WATCHES and size:
        point = Watchpoint(_WATCHES[kind], address, size)
        (control.watchpoints.add if is_added else control.watchpoints.discard)(point)
    else:
        (control.breakpoints.add if is_added else control.breakpoints.discard)(address)


def _number(digits: bytes) -> int:
    if not 0 <= (number := int(digits, 16)) < 1 << 32:
        raise ValueError("not a 32-bit number")
    return number


def _hex(data: bytes) -> bytes:
    return data.hex().encode()


def _unhex(digits: bytes) -> bytes:
    return bytes.fromhex(digits.decode())

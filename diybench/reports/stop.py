"""Says why a program stopped: what happened, at which line and instruction, and who called whom."""

from __future__ import annotations

from collections.abc import Iterator

from diybench.compiler.diagnostics.suggest import plural
from diybench.emulator.linux.constants import signal_name
from diybench.emulator.outcome import Frame, FrameRun, Note, Stop
from diybench.reports.diagnostics import heading, quoted_line, remark
from diybench.reports.terminal import PLAIN, Paint, printable
from diybench.runtime.image import Image, Location
from diybench.runtime.library import is_library_file


def format_stop(stop: Stop, image: Image | None = None, paint: Paint = PLAIN) -> str:
    location = _user_location(stop)
    place, line = (location.place, location.line) if location else ("diybench", 0)
    rows = [heading(place, _label(stop), "red", _message(stop), paint)]
    if location and image and (text := image.source_line(location)):
        rows.append(quoted_line(line, text, paint))
    if stop.instruction:
        rows.append(
            remark(line, "instruction", f"{stop.instruction}  (at {stop.address:#x})", paint)
        )
    if stop.help:
        rows.append(remark(line, "help", stop.help, paint))
    for note in stop.finding.notes if stop.finding else ():
        rows += _note_rows(note, paint)
    if stop.backtrace:
        rows.append(paint("bold", "backtrace, innermost call first:"))
        rows += (f"  {row}" for run in stop.backtrace for row in _rows(run, paint))
    return "\n".join(rows)


def _note_rows(note: Note, paint: Paint) -> Iterator[str]:
    place, line = (note.location.place, note.location.line) if note.location else ("diybench", 0)
    yield heading(place, "note", "green", note.message, paint)
    if note.source_line:
        yield quoted_line(line, note.source_line, paint)
    yield remark(line, "instruction", f"{note.instruction}  (at {note.address:#x})", paint)


def _label(stop: Stop) -> str:
    return {"fault": "runtime error", "sanitizer": "sanitizer"}.get(stop.kind, "stopped")


def _message(stop: Stop) -> str:
    if stop.finding:
        return f"{stop.message} [{stop.finding.kind}]"
    return f"{stop.message} ({signal_name(stop.signal)})" if stop.kind == "fault" else stop.message


def _user_location(stop: Stop) -> Location | None:
    """A fault inside a library routine is the fault of the line that called it."""
    known = [frame.location for run in stop.backtrace for frame in run.frames if frame.location]
    return next((place for place in known if not is_library_file(place.file)), None)


def _rows(run: FrameRun, paint: Paint) -> Iterator[str]:
    yield from map(_frame, run.frames)
    if not run.frames:
        yield paint("dim", f"... {plural(run.repeats, 'more call')}")
    elif run.repeats > 1:
        calls = "that call" if len(run.frames) == 1 else f"those {len(run.frames)} calls"
        yield paint("dim", f"... {calls} {plural(run.repeats - 1, 'more time')}")


def _frame(frame: Frame) -> str:
    if location := frame.location:
        inlined = " (inlined)" if location.caller else ""
        return printable(f"{frame.function} at {location.place}{inlined}")
    address = f"{frame.address:#x}"
    return address if frame.function == address else printable(f"{frame.function} at {address}")

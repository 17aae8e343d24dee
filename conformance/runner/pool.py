"""Applies a function to tasks in worker processes, and survives the death of any.

The standard library's pools lose every pending task when one worker is killed. They also run the
caller's script again, and import from the current folder, where a compiler's author may well keep
a token.py. Here a worker is a fresh interpreter with pipes of its own and one task at a time, so a
death affects only that task. The function, the tasks and the answers must be picklable.
"""

from __future__ import annotations

import gc
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any, Generic, NamedTuple, TypeVar

from diybench.conformance.runner.process import kill_abandoned, start_detached

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_ATTEMPTS = 2  # The first death may be no fault of the task's.
_LONGEST_WAIT = 0.25  # Windows delivers Ctrl-C only between waits.
_WORKER = f"import sys; sys.path[:] = sys.argv[2:]; import {__name__} as p; p.serve(sys.argv[1])"


class Lost(NamedTuple):
    """Stands for the answer to a task whose worker died, or overran and was killed."""

    status: int
    overran: bool


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def call(task: Callable[[], Answer]) -> Answer:
    """The function for a pool whose tasks are of several kinds."""
    return task()


def run_tasks(
    function: Callable[[Task], Answer], tasks: Iterable[Task], jobs: int, timeout: float
) -> Generator[tuple[Task, Answer | Lost], None, None]:
    """`Pool.run`, in a pool of its own. Closing the generator ends the workers."""
    with closing(Pool(function, jobs)) as pool:
        yield from pool.run(tasks, timeout)


class Pool(Generic[Task, Answer]):
    """Workers start when first needed, and wait for the next run until the pool is closed."""

    def __init__(self, function: Callable[[Task], Answer], jobs: int) -> None:
        self._function = function
        self._jobs = jobs
        self._replies: SimpleQueue[tuple[_Worker[Task], Any]] = SimpleQueue()
        self._busy: set[_Worker[Task]] = set()
        self._idle: list[_Worker[Task]] = []

    def run(self, tasks: Iterable[Task], timeout: float) -> Iterator[tuple[Task, Answer | Lost]]:
        """Each task with its answer, as they finish. One run must end before the next starts.

        Tasks are drawn only as workers come free. `timeout` is in seconds, for each task.
        """
        pending = iter(tasks)
        for task in islice(pending, self._jobs):
            self._assign(task, timeout)
        while self._busy:
            worker, answer = self._next_reply()
            done = worker.task
            self._busy.remove(worker)
            if answer is _DIED or worker.overran:
                answer = Lost(worker.stop(), worker.overran)
                if not worker.overran and worker.attempt < _ATTEMPTS:
                    self._assign(done, timeout, worker.attempt + 1)
                    continue
            else:
                self._idle.append(worker)
            for task in islice(pending, 1):
                self._assign(task, timeout)
            yield done, answer

    def close(self) -> None:
        while self._busy or self._idle:
            (self._busy or self._idle).pop().stop()

    def _assign(self, task: Task, timeout: float, attempt: int = 1) -> None:
        worker = self._idle.pop() if self._idle else _Worker(self._function, self._replies)
        self._busy.add(worker)
        worker.assign(task, timeout, attempt)

    def _next_reply(self) -> tuple[_Worker[Task], Any]:
        while True:
            if (
                self._replies.empty()
            ):  # Or an answer that came in time may only be waiting to be read.
                for worker in self._busy:
                    worker.kill_if_late()
            with suppress(Empty):
                sender, answer = self._replies.get(timeout=_LONGEST_WAIT)
                if sender in self._busy:
                    return sender, answer
                if sender in self._idle:  # It died while it waited.
                    self._idle.remove(sender)
                    sender.stop()


def serve(scratch: str) -> None:
    """A worker's main loop: it is sent the function, and then one task after another."""
    gc.set_threshold(50_000)  # This process is ours alone, so it may collect less often.
    tempfile.tempdir = scratch
    pipe, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A stray read or print must not meet the parent's pipes.
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    function = pickle.load(pipe)
    tasks: SimpleQueue[object] = SimpleQueue()
    threading.Thread(target=_receive, args=(pipe, tasks, Path(scratch)), daemon=True).start()
    while True:
        task = tasks.get()
        os.makedirs(scratch, exist_ok=True)  # A compiler may have deleted it.
        answer = function(task)
        with suppress(OSError):  # The parent is gone, and `_receive` is about to end this process.
            _send(answer, answers)


def _receive(pipe: IO[bytes], tasks: SimpleQueue[object], scratch: Path) -> None:
    """Always listening, so that a worker ends as soon as its parent does, even in mid-task."""
    try:
        while True:
            tasks.put(pickle.load(pipe))
    finally:
        _clear(scratch)
        os._exit(1)


def _clear(scratch: Path) -> None:
    kill_abandoned(scratch)
    shutil.rmtree(scratch, ignore_errors=True)


def _send(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


_DIED = object()


class _Worker(Generic[Task]):
    """A process, and the thread that puts its answers on the queue, and at last its death."""

    def __init__(self, function: object, replies: SimpleQueue[tuple[_Worker[Task], Any]]) -> None:
        self.overran = False
        self._scratch = Path(tempfile.mkdtemp(prefix="diybench-"))
        command = [sys.executable, "-c", _WORKER, str(self._scratch), *map(str, sys.path)]
        self._process = start_detached(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        threading.Thread(target=self._listen, args=(replies,), daemon=True).start()
        self._request(function)

    def assign(self, task: Task, timeout: float, attempt: int = 1) -> None:
        self.task, self.attempt = task, attempt
        self._deadline = time.monotonic() + timeout
        self._request(task)

    def kill_if_late(self) -> None:
        if time.monotonic() > self._deadline:
            self.overran = True
            self._process.kill()

    def stop(self) -> int:
        """End the process and all that it started, and give its exit status."""
        self._process.kill()
        status = self._process.wait()
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()
        _clear(self._scratch)
        return status

    def _request(self, message: object) -> None:
        assert self._process.stdin
        with suppress(OSError):  # It is dead, and its listener will say so.
            _send(message, self._process.stdin)

    def _listen(self, replies: SimpleQueue[tuple[_Worker[Task], Any]]) -> None:
        assert self._process.stdout
        try:
            with suppress(EOFError, OSError, pickle.UnpicklingError), self._process.stdout as pipe:
                while True:
                    replies.put((self, pickle.load(pipe)))
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(1)  # Let it finish dying, so that the status is its own.
        finally:
            replies.put((self, _DIED))

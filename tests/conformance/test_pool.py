"""The pool of workers, with tasks that end well and tasks that do not."""

import itertools
import operator
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path

from diybench.conformance.runner.pool import Lost, Pool, run_tasks

# Workers cannot import a test module, so each task is a call into the standard library.
call = operator.methodcaller("__call__")


def answers(tasks, jobs=1, timeout=60):
    return [answer for _, answer in run_tasks(call, tasks, jobs, timeout)]


def test_each_task_comes_back_with_its_own_answer():
    assert dict(run_tasks(abs, range(-20, 0), 2, 60)) == {-n: n for n in range(1, 21)}


def test_a_pool_keeps_its_workers_between_runs_and_replaces_one_that_died():
    with closing(Pool(call, 1)) as pool:
        first, second = (dict(pool.run([os.getpid], 60))[os.getpid] for _ in range(2))
        os.kill(first, signal.SIGTERM)
        assert first == second != dict(pool.run([os.getpid], 60))[os.getpid]


def test_no_tasks_give_no_answers():
    assert answers([]) == []


def test_a_dead_worker_loses_only_its_own_task():
    tasks = [partial(abs, -1), partial(os._exit, 7), partial(abs, -2)]
    assert answers(tasks) == [1, Lost(7, overran=False), 2]


def test_a_task_is_tried_again_when_its_worker_dies_once(tmp_path):
    mark = repr(str(tmp_path / "tried"))
    die_once = f"import os\nif not os.path.exists({mark}): os.mkdir({mark}); os._exit(1)"
    assert answers([partial(exec, die_once, {})]) == [None]


def test_a_task_that_removes_the_scratch_folder_does_not_harm_the_next():
    remove = "import shutil, tempfile; shutil.rmtree(tempfile.gettempdir())"
    assert isinstance(answers([partial(exec, remove, {}), tempfile.mkdtemp])[1], str)


def test_a_task_may_print():
    assert answers([partial(print, "noise", flush=True), partial(abs, -1)]) == [None, 1]


def test_a_stuck_worker_is_killed():
    [lost] = answers([partial(time.sleep, 600)], timeout=0.3)
    assert lost.overran


def test_a_busy_worker_ends_with_its_parent(tmp_path):
    task = "import sys, time; print('busy', file=sys.stderr, flush=True); time.sleep(600)"
    script = f"import {run_tasks.__module__} as p; list(p.run_tasks(exec, [{task!r}], 1, 600))"
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    with subprocess.Popen(
        [sys.executable, "-c", script], stderr=subprocess.PIPE, env=environment
    ) as parent:
        assert parent.stderr.readline().strip() == b"busy"
        parent.kill()
        parent.communicate(timeout=60)  # The worker holds the pipe open for as long as it lives.
    assert sys.platform == "win32" or not list(tmp_path.iterdir())


def test_endless_tasks_are_drawn_lazily_and_closing_cleans_up():
    results = run_tasks(call, itertools.repeat(tempfile.mkdtemp), 1, 60)
    _, folder = next(results)
    assert Path(folder).is_dir()
    results.close()
    assert not Path(folder).parent.exists()

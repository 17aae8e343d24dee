"""Each limit gives Linux's error or ends the run, and says which flag raises it."""

import gc
import os
import threading

import pytest

from diybench.emulator.launch import MEGABYTE, Limits
from diybench.emulator.linux.errors import Errno
from diybench.emulator.machine import Machine
from diybench.emulator.observer import Observer
from support.emulation import portable_image, run


def greedy(scenario, directory=None, repeatable=True, observer=None, **limits):
    settings = {"directory": directory, "repeatable": repeatable, "observer": observer}
    return run(portable_image("greedy"), scenario, limits=Limits(**limits), **settings)


def open_descriptors():
    return list(filter(os.path.exists, range(1024)))


def flags_named(done):
    return [warning.split()[-1] for warning in done.outcome.warnings]


@pytest.fixture(params=["in memory", "shared"])
def directory(request, tmp_path):
    return str(tmp_path) if request.param == "shared" else None


class Census(Observer):
    alive = most = 0

    def started(self, machine, parent):
        self.alive += 1
        self.most = max(self.most, self.alive)

    def finished(self, machine):
        self.alive -= 1


def test_a_fork_bomb_is_held_to_the_limit_until_it_is_stopped():
    census = Census()
    done = greedy("fork_bomb", observer=census, processes=12, instructions=100_000)
    assert (done.outcome.status, census.most, census.alive) == (124, 12, 0)
    assert flags_named(done) == ["--max-processes"]


def test_a_fork_bomb_is_stopped_by_the_time_limit():
    assert greedy("fork_bomb", timeout=0.2).outcome.stop.kind == "timeout"


def test_a_collected_child_frees_its_place():
    assert greedy("many_children", processes=5).values == [3, -Errno.EAGAIN, 1, -Errno.EAGAIN]


def test_uncollected_children_count():
    assert greedy("many_zombies", processes=5).values == [4, -Errno.EAGAIN]


def test_the_memory_limit_is_for_all_processes_together():
    assert greedy("large_children", memory=10 * MEGABYTE).values == [2, -Errno.ENOMEM]


def test_what_the_child_of_a_vfork_maps_stays_with_the_parent():
    assert greedy("borrower_takes_memory", memory=10 * MEGABYTE).values == [3, -Errno.ENOMEM]


def test_a_memory_hog_gets_what_the_program_leaves_of_the_limit():
    done = greedy("heap_hog", memory=16 * MEGABYTE)
    assert done.values == [15, 15, -Errno.ENOMEM]
    assert flags_named(done) == ["--memory"]


def test_a_mapping_cannot_grow_past_the_limit():
    assert greedy("growing_mapping", memory=8 * MEGABYTE).values == [6, -Errno.ENOMEM]


def test_shared_memory_counts_three_times():
    assert greedy("shared_memory_hog", memory=10 * MEGABYTE).values == [3, -Errno.ENOMEM]


def test_pages_may_be_scattered_over_the_whole_address_space():
    assert greedy("scattered_pages").outcome.status == 0


def test_freed_memory_comes_back_zeroed_and_a_later_fault_is_still_understood():
    done = greedy("memory_churn", memory=6 * MEGABYTE)
    assert done.stdout == b""
    assert done.outcome.stop.message == "null pointer: write to address 0x0"


def test_a_program_larger_than_the_limit_does_not_start():
    outcome = greedy("heap_hog", memory=4096).outcome
    assert (outcome.status, outcome.stop.kind) == (124, "memory")
    assert "--memory" in outcome.stop.help


def test_an_output_flood_is_cut_at_the_limit():
    done = greedy("output_flood", output=1000)
    assert done.stdout == (b"to output\nto error\n" * 100)[:1000]
    assert (done.outcome.status, done.outcome.stop.kind) == (124, "output")
    assert "--max-output" in done.outcome.stop.help


def test_a_disk_filler_gets_enospc_until_its_file_is_gone(directory):
    done = greedy("disk_filler", directory, file_space=MEGABYTE)
    assert done.values == [8, -Errno.ENOSPC, -Errno.ENOSPC, -Errno.ENOSPC, 8192]
    assert flags_named(done) == ["--max-file-space"]


def test_holes_count_as_file_space(directory):
    assert greedy("sparse_files", directory).values == [-Errno.ENOSPC] * 3


def test_each_name_costs_a_block(directory):
    assert greedy("many_names", directory, file_space=31 * 4096).values == [10, -Errno.ENOSPC]


def test_folders_nest_only_so_deep(directory):
    assert greedy("deep_folders", directory).values == [100, -Errno.ENAMETOOLONG]


def test_open_files_are_limited(directory):
    done = greedy("many_descriptors", directory, open_files=16)
    assert done.values == [13, -Errno.EMFILE, -Errno.EMFILE, -Errno.EMFILE, -Errno.EBADF]
    assert flags_named(done) == ["--max-open-files"]


def test_a_mapped_file_counts_as_open(directory):
    assert greedy("many_mapped_files", directory, open_files=16).values == [13, -Errno.ENFILE]


def test_signals_reach_nothing_outside_the_run():
    assert greedy("signal_outsiders").values == [-Errno.ESRCH] * 3


def test_a_deadlock_says_what_the_program_waits_for():
    done = greedy("own_pipe")
    assert (done.outcome.status, done.outcome.stop.kind) == (124, "deadlock")
    assert done.outcome.stop.help == "process 100 waits to read from a pipe"
    assert done.functions == ["trap", "own_pipe", "start", "_start"]


def test_a_deadlock_lists_every_process():
    assert greedy("each_other").outcome.stop.help == (
        "process 100 waits for a child to end; process 101 waits to write to a full pipe"
    )


def test_a_child_that_can_never_go_on_leaves_the_status_alone():
    outcome = greedy("left_behind").outcome
    assert outcome.status == 0
    assert "process 101 waits for a signal" in outcome.warnings[0]


def test_a_crash_in_a_child_is_a_warning():
    outcome = greedy("crashing_child").outcome
    assert outcome.status == 0
    assert "crashed in crashing_child: null pointer" in outcome.warnings[0]


def test_virtual_sleep_takes_no_time_but_real_sleep_counts_against_the_limit():
    assert greedy("long_sleep").values == [86400]
    stop = greedy("long_sleep", repeatable=False, timeout=0.1).outcome.stop
    assert stop.kind == "timeout"


def test_an_alarm_reaches_a_busy_loop_on_the_virtual_clock():
    outcome = greedy("alarm_in_a_loop").outcome
    assert (outcome.status, outcome.stop.message) == (128 + 14, "killed by SIGALRM")


def test_a_process_that_has_long_run_alone_still_gives_way():
    assert greedy("waking_a_waiter", timeout=30).values == [7]


@pytest.mark.parametrize("seed", "123")
def test_random_calls_never_break_the_emulator(seed, directory):
    done = run(portable_image("random"), "random_calls", seed, directory=directory, repeatable=True)
    assert (done.outcome.status, done.outcome.stop) == (0, None)


def test_racing_processes_repeat_exactly():
    first, second = greedy("race").values, greedy("race").values
    pids = [value // 1_000_000 for value in first]
    assert first == second
    assert set(pids) == {100, 101, 102, 103} and pids != sorted(pids)


@pytest.mark.parametrize("scenario", ["many_mapped_files", "crashing_child", "each_other"])
def test_a_run_leaves_no_engine_thread_or_descriptor(scenario, tmp_path):
    def held():
        engines = [
            found for found in gc.get_objects() if type(found) is Machine and "uc" in vars(found)
        ]
        guests = [thread for thread in threading.enumerate() if thread.name == "diybench guest"]
        return len(engines), set(guests), open_descriptors()

    portable_image("greedy")
    before = held()
    greedy(scenario, str(tmp_path), open_files=16)
    assert held() == before

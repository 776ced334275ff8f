import itertools
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import threadpoolctl

from gridsolve import InputError
from gridsolve._core.executors import open_executor
from gridsolve.plugin import Run, map_work


@pytest.fixture(params=["in process", "threads"])
def executor(request):
    with ThreadPoolExecutor(2) as pool:
        yield pool if request.param == "threads" else None


def square_slowly(item, run):
    time.sleep(0.01 * (item % 3 == 0))
    return item**2


def test_results_come_in_order_with_progress(executor):
    seen = []
    run = Run(executor=executor, progress=seen.append)
    assert list(map_work(square_slowly, range(9), run, "squares", 9)) == [i**2 for i in range(9)]
    assert {(step.task, step.total) for step in seen} == {("squares", 9)}
    assert {step.done for step in seen} == set(range(9))


def test_cancelling_ends_endless_work_of_which_little_was_drawn(executor):
    items = itertools.count()
    run = Run(executor=executor, progress=lambda step: step.done < 3)
    assert list(map_work(square_slowly, items, run, "squares")) == [0, 1, 4]
    assert run.stop_reason == "cancelled"
    assert next(items) < 25


def test_work_cut_short_by_the_deadline_is_not_yielded(executor):
    def until_stopped(item, run):
        while item and run.proceed("waiting", 0):
            time.sleep(0.005)
        return item

    run = Run(executor=executor, deadline=time.monotonic() + 0.5)
    assert list(map_work(until_stopped, [0, 1], run, "waits")) == [0]
    assert run.stop_reason == "stopped at the time limit"


def test_an_exception_reaches_the_caller(executor):
    with pytest.raises(ZeroDivisionError):
        list(map_work(lambda item, run: 1 / item, [1, 0], Run(executor=executor), "inverses"))


def describe_worker(item, run):
    first_item = run.workspace.reuse("first item", [], lambda: item)
    return os.getpid(), first_item, {p["num_threads"] for p in threadpoolctl.threadpool_info()}


def test_each_process_has_one_thread_and_keeps_its_workspace():
    with open_executor(jobs=2) as pool:
        found = list(map_work(describe_worker, range(12), Run(executor=pool), "workers"))
    processes = {pid for pid, _, _ in found}
    assert os.getpid() not in processes
    assert len({first for _, first, _ in found}) == len(processes)
    assert all(threads == {1} for _, _, threads in found)


def test_ctrl_c_does_not_reach_a_worker_that_is_still_starting():
    with open_executor(jobs=2) as pool:
        answer = pool.submit(os.getpid)
        (worker,) = pool._processes
        os.kill(worker, signal.SIGINT)
        assert answer.result() == worker


def die(item, run):
    os._exit(1)


def test_a_dead_process_is_a_message():
    with pytest.raises(InputError, match="worker process died"), open_executor(jobs=2) as pool:
        list(map_work(die, [0], Run(executor=pool), "deaths"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--jobs", 0], "at least 1"),
        (["--jobs", 2, "--scheduler", ""], "not both"),
        (["--scheduler", ""], "needs an address"),
    ],
)
def test_bad_executor_options(cli, arguments, message):
    outcome = cli("solve", "ieee14", *arguments)
    assert outcome.status == 2
    assert message in outcome.err

"""Apply one function to many items, in this process or on an executor."""

import collections
import itertools
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import TypeVar

import threadpoolctl

from gridsolve._core.run import Run, Workspace

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_SECONDS_BETWEEN_REPORTS = 0.1
# For each worker: one item to work on and one to turn to, and results that wait for a slow one.
_UNFINISHED = 2
_HELD = 8


def map_work(
    work: Callable[[_Item, Run], _Result],
    items: Iterable[_Item],
    run: Run,
    task: str,
    total: int | None = None,
) -> Iterator[_Result]:
    """Yield `work(item, its_run)` for each item in order, computed on `run.executor` if it has one.

    `work` and the items must pickle: use a module-level function or a `functools.partial` of one.
    `its_run` has the deadline and `explain` of `run`, the workspace of the worker, and no executor.
    Items are drawn only as workers come free, and an exception in `work` is raised here.

    Progress is reported as `task`. When the run is cancelled or out of time, the results end
    early, without any that was cut short, and `run.stop_reason` says why.
    """
    if run.executor is None:
        return _in_process(work, items, run, task, total)
    return _on_executor(run.executor, work, iter(items), run, task, total)


def _in_process(
    work: Callable[[_Item, Run], _Result],
    items: Iterable[_Item],
    run: Run,
    task: str,
    total: int | None,
) -> Iterator[_Result]:
    done = 0

    def proceed(_: object = None) -> bool:
        return run.proceed(task, done, total)

    for item in items:
        if not proceed():
            return
        inner = Run(
            progress=proceed, deadline=run.deadline, workspace=run.workspace, explain=run.explain
        )
        result = work(item, inner)
        if run.stop_reason or (run.seconds_left() == 0 and not proceed()):
            return
        yield result
        done += 1


def _on_executor(
    executor: Executor,
    work: Callable[[_Item, Run], _Result],
    items: Iterator[_Item],
    run: Run,
    task: str,
    total: int | None,
) -> Iterator[_Result]:
    workers, done = _worker_count(executor), 0
    held: collections.deque[Future[_Result]] = collections.deque()
    # Workers that are threads of this process would otherwise restore each other's limits.
    with threadpoolctl.threadpool_limits(1):
        try:
            while True:
                unfinished = [future for future in held if not future.done()]
                room = min(_UNFINISHED * workers - len(unfinished), _HELD * workers - len(held))
                for item in itertools.islice(items, max(room, 0)):
                    held.append(executor.submit(_work, work, item, run.seconds_left(), run.explain))
                    unfinished.append(held[-1])
                if not held:
                    return
                is_ready = held[0].done()
                if not run.proceed(task, done, total):
                    return
                if is_ready:
                    yield held.popleft().result()
                    done += 1
                else:
                    wait(unfinished, _SECONDS_BETWEEN_REPORTS, FIRST_COMPLETED)
        finally:
            for future in held:
                future.cancel()


def _worker_count(executor: Executor) -> int:
    """Executor has no public way to ask, so this knows the standard pools and Dask's."""
    if client := getattr(executor, "_client", None):
        # A cluster may still be growing.
        return max(sum(client.nthreads().values()), os.cpu_count() or 1)
    return getattr(executor, "_max_workers", None) or os.cpu_count() or 1


class _Worker(threading.local):
    """What a worker's thread keeps from one item to the next."""

    def __init__(self) -> None:
        self.workspace = Workspace()


_worker = _Worker()


def _work(
    work: Callable[[_Item, Run], _Result], item: _Item, seconds: float, explain: bool
) -> _Result:
    run = Run(deadline=time.monotonic() + seconds, workspace=_worker.workspace, explain=explain)
    with threadpoolctl.threadpool_limits(1):
        return work(item, run)

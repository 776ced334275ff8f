"""Worker processes that can die or hang, one call at a time, without harm to the others."""

import math
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, Self, TypeVar

import threadpoolctl

from gridsolve._core.workers import WorkerContext, start_worker

_Result = TypeVar("_Result")
_SECONDS_BETWEEN_LOOKS = 0.1
_SECONDS_TO_EXIT = 1.0


class DiedError(Exception):
    """The process ended in the middle of a call. The message says how."""


class Guard:
    """Each calling thread gets an idle process, or a new one. Leaving the block kills them all."""

    def __init__(self) -> None:
        self._idle: list[_Worker] = []
        self._closed = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        while worker := self._idle_worker():
            worker.kill()

    def call(self, function: Callable[[], _Result], patience: float) -> _Result:
        """What the function returns. After `patience` seconds it is killed: TimeoutError.

        A function that cannot be sent, such as one defined in a notebook, runs in this process.
        """
        try:
            request = pickle.dumps(function)
        except (pickle.PicklingError, AttributeError, TypeError):
            return function()
        worker = self._idle_worker() or _Worker(self._closed)
        try:
            worker.send(request)
            # Starting the process and importing the solver are not the solver's time.
            is_understood = worker.receive(math.inf)
            result: _Result = worker.receive(patience) if is_understood else function()
        except BaseException:
            worker.kill()
            raise
        self._idle.append(worker)
        if self._closed.is_set():
            self.__exit__()
        return result

    def _idle_worker(self) -> "_Worker | None":
        try:
            return self._idle.pop()
        except IndexError:
            return None


class _Worker:
    def __init__(self, closed: threading.Event) -> None:
        context = WorkerContext()
        self._closed = closed
        self._pipe, far_end = context.Pipe()
        lifeline, self._held_end = context.Pipe(duplex=False)
        self._process = context.Process(target=_serve, args=(far_end, lifeline))
        with far_end, lifeline:
            self._process.start()

    def send(self, request: bytes) -> None:
        try:
            self._pipe.send_bytes(request)
        except OSError:
            raise self._death() from None

    def receive(self, patience: float) -> Any:
        deadline = time.monotonic() + patience
        try:
            while not self._pipe.poll(_SECONDS_BETWEEN_LOOKS):
                if self._closed.is_set() or time.monotonic() > deadline:
                    break
            else:
                return self._pipe.recv()
        except (EOFError, OSError):
            raise self._death() from None
        raise TimeoutError

    def kill(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()
        self._held_end.close()

    def _death(self) -> DiedError:
        self._process.join(_SECONDS_TO_EXIT)
        code = self._process.exitcode or 0
        cause = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit status {code}"
        return DiedError(f"its process died ({cause})")


def _serve(pipe: Connection, lifeline: Connection) -> None:
    start_worker(lifeline)
    # What a solver prints must not end up inside the results on standard output.
    os.dup2(2, 1)
    while True:
        try:
            request = pipe.recv_bytes()
        except EOFError:
            return
        try:
            function = pickle.loads(request)
        except (AttributeError, ImportError):
            pipe.send(False)
            continue
        pipe.send(True)
        with threadpoolctl.threadpool_limits(1):
            pipe.send(function())

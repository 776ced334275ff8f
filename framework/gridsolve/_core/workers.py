"""Local worker processes that leave Ctrl-C to their parent, and end with it."""

import contextlib
import os
import signal
import sys
import threading
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from multiprocessing.context import SpawnContext, SpawnProcess

_THREAD_VARIABLES = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"


class _DeafProcess(SpawnProcess):
    """It inherits a blocked SIGINT, as its imports take a while before `start_worker` runs."""

    def start(self) -> None:
        if sys.platform == "win32":
            return super().start()
        # Starting the tracker unblocks the signal, so that has to come first.
        resource_tracker.ensure_running()
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return super().start()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


class WorkerContext(SpawnContext):
    Process = _DeafProcess


def start_worker(lifeline: Connection) -> None:
    """The worker ends when the lifeline's other end closes, even if its parent is killed."""

    def end_with_parent() -> None:
        with contextlib.suppress(OSError):
            lifeline.poll(None)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # For the libraries that a solver loads later; `map_work` limits those already loaded.
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    threading.Thread(target=end_with_parent, daemon=True).start()

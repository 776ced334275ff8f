"""Open the executor that `--jobs` or `--scheduler` asks for."""

import contextlib
import logging
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ProcessPoolExecutor

from gridsolve._core.workers import WorkerContext, start_worker
from gridsolve.errors import InputError, import_extra

_log = logging.getLogger("gridsolve")
_CONNECT_SECONDS = 10
_GRACE_SECONDS = 2.0


def open_executor(
    jobs: int | None = None, scheduler: str | None = None
) -> contextlib.AbstractContextManager[Executor | None]:
    """Local processes, or the workers of a Dask scheduler, or None for work in this process."""
    if scheduler is not None:
        if jobs is not None:
            raise InputError("give --jobs or --scheduler, not both")
        return _cluster(scheduler)
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs}")
    return contextlib.nullcontext() if jobs is None or jobs == 1 else _processes(jobs)


@contextlib.contextmanager
def _processes(jobs: int) -> Iterator[Executor]:
    context = WorkerContext()
    lifeline, held_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(jobs, context, initializer=start_worker, initargs=(lifeline,))
    with lifeline, held_end:
        try:
            yield pool
        except BrokenExecutor:
            raise InputError("a worker process died; if memory ran out, use fewer --jobs") from None
        finally:
            # After a cancellation, nobody wants the result of a solve that is still running.
            cut = threading.Timer(_GRACE_SECONDS, held_end.close)
            cut.start()
            pool.shutdown(cancel_futures=True)
            cut.cancel()


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    distributed = import_extra("distributed", "dask")
    if not address.strip():
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        if not client.nthreads():
            _log.warning("%s has no workers yet; start them with: dask worker %s", address, address)
        try:
            # Dask would otherwise hash every argument, to share the results of equal calls.
            yield client.get_executor(pure=False)
        except distributed.KilledWorker:
            raise InputError("one task killed several Dask workers; did memory run out?") from None
        except Exception as error:
            if client.status == "running" and not isinstance(error, CancelledError):
                raise
            raise InputError(f"the Dask scheduler at {address} went away during the run") from None

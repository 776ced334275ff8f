"""Results go to standard output or a file; progress, warnings and errors to standard error."""

import contextlib
import ctypes
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import rich.console
import rich.progress

from gridsolve._core.run import Progress, ProgressCallback
from gridsolve.errors import InputError
from gridsolve.files import printable, write_atomically

_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_LOG_LINES = 10.0


def complain(message: str) -> None:
    sys.stderr.write("".join(f"{printable(line)}\n" for line in message.split("\n")))


def require_writable(output: Path | None) -> None:
    """Refuse before a long run, not after it."""
    if output is not None and (output.is_dir() or not output.parent.is_dir()):
        cause = "it is a folder" if output.is_dir() else f"there is no folder {output.parent}"
        raise InputError(f"{output}: cannot be written: {cause}")


def emit(content: str | bytes, output: Path | None = None) -> None:
    if isinstance(content, str) and not content.endswith("\n"):
        content += "\n"
    if output is not None:
        write_atomically(output, content)
        return
    if isinstance(content, str):
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        content = content.encode(encoding, errors="backslashreplace")
    sys.stdout.flush()
    sys.stdout.buffer.write(content)
    sys.stdout.buffer.flush()


class _StandardError(logging.Handler):
    """Shows each distinct message once."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := self.format(record)) not in self._shown:
            self._shown.add(message)
            complain(f"{record.levelname.lower()}: {message}")


def show_log(debug: bool) -> None:
    logger = logging.getLogger("gridsolve")
    logger.handlers = [_StandardError()]
    logger.setLevel(logging.DEBUG if debug else logging.WARNING)


@contextlib.contextmanager
def progress_display() -> Iterator[ProgressCallback]:
    """A callback that shows the progress of a long run, and cancels it on Ctrl-C.

    A second Ctrl-C interrupts at once.
    """
    console = rich.console.Console(stderr=True)
    bar = rich.progress.Progress(
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )
    task = bar.add_task("")
    due = time.monotonic() + (_QUIET_SECONDS if console.is_terminal else _SECONDS_BETWEEN_LOG_LINES)

    def show(progress: Progress) -> bool:
        nonlocal due
        if time.monotonic() >= due:
            count = f"{progress.done}" + (f"/{progress.total}" if progress.total else "")
            line = printable(f"{progress.task} {count} {progress.detail}".strip())
            if console.is_terminal:
                bar.update(task, description=line, completed=progress.done, total=progress.total)
                bar.start()
            else:
                complain(line)
                due = time.monotonic() + _SECONDS_BETWEEN_LOG_LINES
        return not interrupted.is_set()

    with _interruption() as interrupted, _stray_output_diverted():
        try:
            yield show
        finally:
            if bar.live.is_started:
                bar.stop()


@contextlib.contextmanager
def _stray_output_diverted() -> Iterator[None]:
    """Send what a solver prints to standard error, so that it cannot corrupt a JSON result."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        if sys.platform != "win32":
            # Compiled libraries have buffers of their own.
            ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


@contextlib.contextmanager
def _interruption() -> Iterator[threading.Event]:
    interrupted = threading.Event()

    def on_signal(*_: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, on_signal)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, previous)

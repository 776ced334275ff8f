"""The JSON Lines file of a run, which is also all that is needed to resume it."""

import contextlib
import hashlib
import json
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import attrs
import numpy as np

from gridsolve._core.answer import Status
from gridsolve._core.plain import to_plain
from gridsolve.errors import InputError

SCHEMA = 1


def fingerprint(*parts: object) -> str:
    """A short name for everything that decides a run's results."""
    digest = hashlib.sha256()
    for piece in _pieces(parts):
        digest.update(piece)
    return digest.hexdigest()[:16]


def _pieces(value: Any) -> Iterator[bytes]:
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        yield repr(value.shape).encode() + value.tobytes()
    elif isinstance(value, np.ndarray) and value.dtype.kind in "UT":
        yield from (json.dumps(text).encode() for text in value.flat)
    elif attrs.has(type(value)):
        yield from _pieces(attrs.asdict(value, recurse=False, filter=_decides))
    elif isinstance(value, Mapping):
        yield from _pieces(sorted(value.items(), key=lambda item: repr(item[0])))
    elif isinstance(value, set | frozenset):
        yield from _pieces(sorted(value, key=repr))
    elif isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        yield b"["
        for item in value:
            yield from _pieces(item)
        yield b"]"
    else:
        # The default repr has an address in it, which differs from one run to the next.
        yield ascii(getattr(value, "__qualname__", None) or _plain(value)).encode() + b","


def _decides(field: "attrs.Attribute[Any]", value: object) -> bool:
    """Defaults are left out, so that a file still resumes after a release adds a key."""
    is_plain = isinstance(value, int | float | str | None)
    return field.eq and not (is_plain and value == field.default)


def _plain(value: Any) -> object:
    if repr(value) == object.__repr__(value):
        return fingerprint(type(value), getattr(value, "__dict__", {}))
    return value if isinstance(value, float) else to_plain(value)


def to_line(scenario: int, study: str, result: Mapping[str, Any]) -> str:
    """The line of a result that holds plain values only."""
    record = {"scenario": scenario, "study": study, **result, "schema": SCHEMA}
    return json.dumps(record, allow_nan=False) + "\n"


@attrs.frozen
class Journal:
    """Line n holds scenario n, so the count of whole lines says where to go on."""

    path: Path
    file: BinaryIO
    study: str

    def replay(self) -> Iterator[dict[str, Any]]:
        """The results already written. A last line that was cut short is removed."""
        if not self.path.is_file():
            return
        kept = 0
        with _reported(self.path):
            self.file.seek(0)
            for scenario, line in enumerate(self.file):
                if not line.endswith(b"\n") and (kept or self._begins_first_line(line)):
                    self.file.truncate(kept)
                    return
                yield self._record(scenario, line)
                kept += len(line)

    def append(self, lines: Sequence[str]) -> None:
        with _reported(self.path):
            self.file.write("".join(lines).encode("ascii"))
            self.file.flush()

    def _begins_first_line(self, line: bytes) -> bool:
        start = to_line(0, self.study, {}).partition(' "schema"')[0].encode()
        return start.startswith(line[: len(start)])

    def _record(self, scenario: int, line: bytes) -> dict[str, Any]:
        try:
            record: dict[str, Any] = json.loads(line)
            study, number = record["study"], record["scenario"]
            _ = (
                Status(record["status"]),
                record["objective"],
                record["message"],
                {**record["summary"]},
            )
        except (KeyError, RecursionError, TypeError, ValueError):
            cause = f"line {scenario + 1} is not the result of a scenario"
        else:
            if study != self.study:
                cause = (
                    "it holds the results of a different study "
                    "(its data, keys, scenarios, solver or columns differ)"
                )
            elif number != scenario:
                cause = f"line {scenario + 1} holds scenario {number}, not {scenario}"
            else:
                return record
        raise InputError(f"{self.path}: cannot resume: {cause}; remove it or name another output")


@contextlib.contextmanager
def open_journal(path: Path, study: str) -> Iterator[Journal]:
    with _reported(path):
        file = path.open("ab" if path.exists() and not path.is_file() else "a+b")
    try:
        if path.is_file():
            _lock(path, file)
        yield Journal(path, file, study)
        if path.is_file():
            with _reported(path):
                os.fsync(file.fileno())
    finally:
        with _reported(path):
            file.close()


def _lock(path: Path, file: BinaryIO) -> None:
    """Two runs at once would double lines. The system frees the lock of one that is killed."""
    if sys.platform == "win32":
        return
    import fcntl

    try:
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(f"{path}: another run is writing to it") from None
    except OSError:
        return  # Some network file systems have no locks.


@contextlib.contextmanager
def _reported(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None

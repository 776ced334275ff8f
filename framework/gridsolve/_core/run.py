"""The circumstances of one solve: its start, its clock, its progress and what it may reuse."""

import hashlib
import math
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, TypeVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from gridsolve._core.solution import Solution

_SetUp = TypeVar("_SetUp")
_KEPT_SET_UPS = 16


@attrs.frozen
class Progress:
    """`done` steps of a `task` are complete, out of `total` if that is known."""

    task: str
    done: int
    total: int | None = None
    detail: str = ""


ProgressCallback = Callable[[Progress], bool | None]


class Workspace:
    """Set-up that solves of one topology share: orderings, patterns, symbolic factorisations.

    It holds the few most recent entries. Use one workspace in one thread at a time.
    """

    def __init__(self) -> None:
        self._entries: dict[tuple[str, bytes], Any] = {}

    def reuse(self, name: str, key: Iterable[ArrayLike], build: Callable[[], _SetUp]) -> _SetUp:
        """What `build` gave for this name and these arrays, calling it only the first time."""
        digest = hashlib.sha256()
        for part in map(np.ascontiguousarray, key):
            digest.update(f"{part.dtype.char}{part.shape}".encode())
            digest.update(part.data)
        slot = name, digest.digest()
        entry: _SetUp = self._entries.pop(slot) if slot in self._entries else build()
        self._entries[slot] = entry
        if len(self._entries) > _KEPT_SET_UPS:
            del self._entries[next(iter(self._entries))]
        return entry

    def __reduce__(self) -> tuple[type, tuple[()]]:
        # Factorisations do not pickle, and another process builds its own.
        return Workspace, ()


@attrs.define(kw_only=True)
class Run:
    """What a solver gets beside the problem.

    `start` is an earlier solution to start from, possibly of a slightly different problem.
    `explain` asks for the cause when there is no solution, even if finding it takes more solves.
    `deadline` is on the clock of `time.monotonic`. `stop_reason` is empty until `proceed` says no.
    """

    start: "Solution | None" = None
    progress: ProgressCallback | None = None
    deadline: float = math.inf
    executor: Executor | None = None
    workspace: Workspace = attrs.field(factory=Workspace)
    explain: bool = True
    stop_reason: str = attrs.field(default="", init=False)

    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def proceed(self, task: str, done: int, total: int | None = None, detail: str = "") -> bool:
        """Report progress. False means: stop, and answer `not_converged` with `stop_reason`."""
        if self.stop_reason:
            return False
        verdict = self.progress(Progress(task, done, total, detail)) if self.progress else None
        if isinstance(verdict, bool | np.bool_) and not verdict:
            self.stop_reason = "cancelled"
        elif time.monotonic() >= self.deadline:
            self.stop_reason = "stopped at the time limit"
        return not self.stop_reason

"""The order in which to solve a chunk, so that each scenario starts from one like it."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridsolve._core.scenarios.source import Chunk
from gridsolve._core.scenarios.targets import Changes
from gridsolve._core.solution import Solution
from gridsolve.columns import Floats


class Starts:
    """Yields rows with their starts: next is always the one nearest to any that is solved.

    This is Prim's spanning tree, grown from `first`, the solution for `first_changes`.
    """

    def __init__(
        self, chunk: Chunk, rows: Iterable[int], first: Solution | None, first_changes: Changes
    ) -> None:
        self._left = list(rows)
        self._distance = np.zeros((chunk.count + 1,) * 2)
        for target, column in chunk.values.items() if self._left else ():
            self._distance += _gaps(column, first_changes.get(target))
        self._nearest = np.full(chunk.count, np.inf)
        self._starts: dict[int, Solution] = {}
        if first is not None:
            self.add(chunk.count, first)

    def __iter__(self) -> Iterator[tuple[int, Solution | None]]:
        while self._left:
            row = self._left.pop(int(np.argmin(self._nearest[self._left])))
            yield row, self._starts.get(row)

    def add(self, row: int, solution: Solution) -> None:
        """Offer a row's solution as a start for the others."""
        distance = self._distance[row, :-1]
        nearer = np.flatnonzero(distance < self._nearest)
        self._nearest[nearer] = distance[nearer]
        self._starts |= dict.fromkeys(nearer.tolist(), solution)


def _gaps(column: NDArray[Any], last: object) -> Floats:
    """Between each two values: their difference against the largest, or 1 if they have none."""
    if column.dtype.kind != "f":
        codes = np.unique([*map(repr, column.tolist()), repr(last)], return_inverse=True)[1]
        return np.not_equal.outer(codes, codes).astype(float)
    values = np.append(column, np.array(last, dtype=float))
    given = np.isfinite(values)
    sizes = np.where(given, values, 0.0)
    gaps = abs(np.subtract.outer(sizes, sizes)) / (abs(sizes).max() or 1.0)
    return np.where(np.equal.outer(given, given), gaps, 1.0)

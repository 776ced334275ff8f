"""Where scenarios come from: the rows of a table, or random draws."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
from numpy.typing import NDArray

from gridsolve._core.problem import Problem
from gridsolve._core.scenarios.family import Family
from gridsolve._core.scenarios.targets import Changes, Target


@attrs.frozen(kw_only=True, eq=False)
class Chunk:
    """Consecutive scenarios, from number `first`.

    In `values`, NaN or None leaves the study as it is. `carried` holds the keys that go into
    each scenario's line unchanged, each with its columns.
    """

    first: int
    count: int
    values: Mapping[Target, NDArray[Any]]
    carried: Mapping[str, Mapping[str, Sequence[Any] | NDArray[Any]]]

    def part(self, start: int, size: int) -> "Chunk":
        rows = slice(start, start + size)
        return Chunk(
            first=self.first + start,
            count=min(size, self.count - start),
            values={target: column[rows] for target, column in self.values.items()},
            carried={
                key: {name: column[rows] for name, column in columns.items()}
                for key, columns in self.carried.items()
            },
        )

    def changes(self, row: int) -> dict[Target, Any]:
        cells = ((target, column.item(row)) for target, column in self.values.items())
        return {
            target: cell
            for target, cell in cells
            if cell is not None and not (isinstance(cell, float) and math.isnan(cell))
        }


@attrs.frozen(kw_only=True, eq=False)
class Source:
    """`count` scenarios of a family. `base` is the member that `base_changes` gives.

    `identity` is whatever, beside the base, decides the scenarios. `blocks` yields them all.
    """

    family: Family
    base: Problem
    base_changes: Changes
    count: int
    identity: object
    blocks: Callable[[], Iterator[Chunk]]
    labels: tuple[str, ...] = ()

    def chunks(self, size: int, skipped: int) -> Iterator[Chunk]:
        """The chunks that hold the scenarios from number `skipped` on.

        Their bounds depend on neither the workers nor a resumption, so the results do not either.
        """
        for block in self.blocks():
            for start in range(0, block.count, size):
                if block.first + min(start + size, block.count) > skipped:
                    yield block.part(start, size)

"""A study's known answers, and how a solution is held to them."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from gridsolve._core.answer import Status
from gridsolve._core.solution import Solution
from gridsolve.errors import InputError


@attrs.frozen(kw_only=True)
class Expected:
    """A `value`, or a bound `at_most`, good to `abs` plus `rel` times its size.

    `one_of` lists values that are equally right. `rows` picks rows of a column, from 0.
    """

    value: Any = None
    at_most: float | None = None
    one_of: tuple[float, ...] = ()
    abs: float = attrs.field(default=0.0, validator=attrs.validators.ge(0))
    rel: float = attrs.field(default=0.0, validator=attrs.validators.ge(0))
    rows: tuple[int, ...] | None = None

    def __attrs_post_init__(self) -> None:
        if (self.value is not None) + (self.at_most is not None) + bool(self.one_of) != 1:
            raise InputError("give exactly one of value, at_most and one_of")
        try:
            np.asarray(self.value)
        except ValueError:
            raise InputError("the rows of a value must have one length") from None

    def miss(self, actual: Any) -> str | None:
        """How a result departs from this, or None if it holds."""
        if actual is None or (self.at_most is not None and np.size(actual) == 0):
            return "is missing"
        found = np.asarray(actual)
        if self.rows is not None:
            if found.ndim == 0 or not all(0 <= row < len(found) for row in self.rows):
                return f"has no rows {list(self.rows)}"
            found = found[list(self.rows)]
        if self.at_most is not None:
            holds = found.dtype.kind in "if" and bool(
                np.all(found <= self.at_most + self._room(self.at_most))
            )
            wanted = f"at most {self.at_most}"
        else:
            choices = self.one_of or (self.value,)
            holds = any(self._matches(found, np.asarray(choice)) for choice in choices)
            wanted = " or ".join(map(str, choices))
        return None if holds else f"is {found.tolist()}, expected {wanted}"

    def _room(self, wanted: Any) -> Any:
        return self.abs + self.rel * np.abs(wanted)

    def _matches(self, found: Any, wanted: Any) -> bool:
        if found.shape == wanted.shape and {found.dtype.kind, wanted.dtype.kind} <= set("if"):
            return bool(np.all(np.abs(found - wanted) <= self._room(wanted)))
        return bool(found.tolist() == wanted.tolist())


@attrs.frozen(kw_only=True)
class Expectation:
    """An `[expect]` table. It holds for every solver that accepts, or for the `solvers` named.

    `problem`, `set` and `options` pose a variant of the study, and `also` lists further variants.
    """

    problem: str | None = None
    solvers: tuple[str, ...] = ()
    set: Mapping[str, Any] = attrs.field(factory=dict)
    options: Mapping[str, Any] = attrs.field(factory=dict)
    status: Status = Status.SOLVED
    objective: Expected | None = None
    summary: Mapping[str, Expected] = attrs.field(factory=dict)
    tables: Mapping[str, Mapping[str, Expected]] = attrs.field(factory=dict)

    def misses(self, solution: Solution) -> list[str]:
        """Every way in which the solution departs from what is expected."""
        if solution.status is not self.status:
            return [f"status is {solution.status}, expected {self.status}: {solution.message}"]
        return [
            f"{name} {miss}"
            for name, expected, actual in self._pairs(solution)
            if (miss := expected.miss(actual))
        ]

    def _pairs(self, solution: Solution) -> Iterator[tuple[str, Expected, Any]]:
        if self.objective:
            yield "objective", self.objective, solution.objective
        for key, expected in self.summary.items():
            yield key, expected, solution.summary.get(key)
        for table, columns in self.tables.items():
            for column, expected in columns.items():
                yield f"{table}.{column}", expected, solution.tables.get(table, {}).get(column)

"""What a problem finds when it examines a point."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gridsolve.columns import Floats, Tables
from gridsolve.errors import InputError

DEFAULT_TOLERANCE = 1e-6


@attrs.frozen
class Violation:
    """The worst breach of one kind of condition, per unit, and the element that has it."""

    name: str
    amount: float
    where: str = ""
    in_each: Floats | None = attrs.field(default=None, kw_only=True, eq=False, repr=False)

    @classmethod
    def worst(
        cls, name: str, amounts: ArrayLike, label: Callable[[int], str] | None = None
    ) -> "Violation":
        """The largest of the amounts, or 0. A NaN counts as an infinite breach."""
        sizes = np.ravel(amounts)
        if sizes.size == 0:
            return cls(name, 0.0)
        row = int(np.argmax(sizes))
        amount = math.inf if np.isnan(sizes[row]) else max(float(sizes[row]), 0.0)
        return cls(name, amount, label(row) if label and amount > 0 else "")

    @classmethod
    def worst_in_each(
        cls, name: str, amounts: Floats, label: Callable[[int], str] | None = None
    ) -> "Violation":
        """As `worst`. For a stack, with a row a scenario, `in_each` has each scenario's worst."""
        if amounts.ndim == 1:
            return cls.worst(name, amounts, label)
        in_each = amounts.max(axis=1, initial=0.0)
        return attrs.evolve(cls.worst(name, in_each), in_each=in_each)


@attrs.frozen(kw_only=True, eq=False)
class Assessment:
    """Everything that follows from a point by plain formulas.

    Its summary and columns join the solver's, and replace those of the same name.
    """

    objective: float | None
    violations: Sequence[Violation]
    summary: Mapping[str, Any] = attrs.field(factory=dict)
    tables: Tables = attrs.field(factory=dict)
    message: str = ""


@attrs.frozen(kw_only=True)
class Check:
    """The verdict on a point. Without a point it has not passed, and has no violation to show."""

    passed: bool = False
    max_violation: float | None = None
    worst: str = ""
    tolerance: float = DEFAULT_TOLERANCE
    violations: Mapping[str, float | None] = attrs.field(factory=dict)

    @classmethod
    def of(cls, violations: Sequence[Violation], tolerance: float) -> "Check":
        sizes: dict[str, float] = {}
        for violation in violations:
            amount = math.inf if math.isnan(violation.amount) else float(violation.amount)
            sizes[violation.name] = max(amount, sizes.get(violation.name, 0.0))
        worst = max(
            violations,
            key=lambda violation: (sizes[violation.name], violation.amount),
            default=Violation("", 0.0),
        )
        largest = sizes.get(worst.name, 0.0)
        place = f"{worst.name} at {worst.where}" if worst.where else worst.name
        return cls(
            passed=largest <= tolerance,
            max_violation=largest if math.isfinite(largest) else None,
            worst=place if largest > 0 else "",
            tolerance=tolerance,
            violations={name: s if math.isfinite(s) else None for name, s in sizes.items()},
        )

    def describe(self) -> str:
        """The verdict in a few words."""
        if self.max_violation is None:
            return f"failed: {self.worst} is not a number" if self.worst else "no point to check"
        if self.passed:
            return f"passed, largest violation {self.max_violation:.1e}"
        return f"failed: {self.worst} is off by {self.max_violation:.3g}"


def point_column(
    tables: Tables, table: str, column: str, rows: int, stack: tuple[int, ...] = ()
) -> Floats:
    """A column that the check needs. A missing or misshapen one is an InputError.

    `stack` is the shape of the leading axis, if there is a stack of scenarios.
    """
    if column not in tables.get(table, {}):
        raise InputError(f"the solution has no column {table}.{column}")
    try:
        values = np.asarray(tables[table][column], dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"the solution's column {table}.{column} is not numeric") from None
    if values.shape != (*stack, rows):
        raise InputError(
            f"the solution's column {table}.{column} has {values.size} values, "
            f"but the case has {rows} rows"
        )
    return values

"""Limits, and the lists of those that bind or are exceeded."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from gridsolve._core.check import DEFAULT_TOLERANCE, Violation
from gridsolve.columns import Bools, Columns, Floats, Ints, Tables, Texts

_BINDING_SLACK = 1e-4
LEAST_PRICE = 1e-5


@attrs.frozen(kw_only=True, eq=False)
class Limit:
    """One kind of limit over the rows of a table, in the user's units.

    Its multipliers are the column `mu_<name>` of that table. `per_unit` is the size of 1 pu.
    """

    name: str
    table: str
    label: Callable[[int], str]
    value: Floats
    bound: Floats
    is_upper: bool
    applies: Bools
    unit: str
    per_unit: float

    @classmethod
    def pair(
        cls,
        name: str,
        table: str,
        label: Callable[[int], str],
        value: Floats,
        bounds: tuple[Floats, Floats],
        applies: Bools,
        unit: str,
        per_unit: float,
    ) -> list["Limit"]:
        """The limits `<name>_min` and `<name>_max`."""
        return [
            cls(
                name=f"{name}_{'max' if is_upper else 'min'}",
                table=table,
                label=label,
                value=value,
                bound=bound,
                is_upper=is_upper,
                applies=applies,
                unit=unit,
                per_unit=per_unit,
            )
            for is_upper, bound in zip((False, True), bounds, strict=True)
        ]

    def excess(self) -> Floats:
        """How far each row is beyond the limit, per unit. It is negative inside."""
        beyond = self.value - self.bound if self.is_upper else self.bound - self.value
        return np.where(self.applies, beyond / self.per_unit, -np.inf)

    def violation(self) -> Violation:
        return Violation.worst(self.name, self.excess(), self.label)


def exceeded_table(limits: Sequence[Limit]) -> Columns:
    """The limits that a point exceeds, the worst first, each with its `excess`."""
    picks = []
    for limit in limits:
        excess = limit.excess()
        rows = np.flatnonzero(excess > DEFAULT_TOLERANCE)
        picks.append((limit, rows, excess.flat[rows] * limit.per_unit))
    return _listing(picks, "excess", lambda amount, size: amount / size)


def binding_table(limits: Sequence[Limit], tables: Tables) -> Columns:
    """The limits that are reached and have a `price`, ordered by what 1% more room is worth."""
    picks = []
    for limit in limits:
        price = tables.get(limit.table, {}).get(f"mu_{limit.name}")
        if price is not None and np.shape(price) == limit.value.shape:
            rows = np.flatnonzero((limit.excess() > -_BINDING_SLACK) & (price > LEAST_PRICE))
            picks.append((limit, rows, price[rows]))
    return _listing(picks, "price", lambda amount, size: amount * size)


def _labels(limit: Limit, rows: Ints) -> Texts:
    distinct, positions = np.unique(rows, return_inverse=True)
    return np.array([limit.label(row) for row in distinct], str)[positions]


def _listing(
    picks: Sequence[tuple[Limit, Ints, Floats]],
    amount_name: str,
    importance: Callable[[Floats, Floats], Floats],
) -> Columns:
    is_stack = any(limit.value.ndim > 1 for limit, _, _ in picks)
    picks = [pick for pick in picks if len(pick[1])]
    counts = [len(rows) for _, rows, _ in picks]

    def repeated(field: str, dtype: type) -> Floats:
        return np.repeat(np.array([getattr(pick[0], field) for pick in picks], dtype), counts)

    def joined(parts: Sequence[Floats]) -> Floats:
        return np.concatenate([np.empty(0), *parts])

    # A pick counts through the scenarios of a stack, and within each through the rows.
    places = [(limit, *np.divmod(picked, limit.value.shape[-1])) for limit, picked, _ in picks]
    table = {
        "element": np.concatenate([np.empty(0, str), *(_labels(p[0], p[2]) for p in places)]),
        "limit": repeated("name", str),
        "value": joined([limit.value.flat[picked] for limit, picked, _ in picks]),
        "bound": joined([limit.bound[rows] for limit, _, rows in places]),
        "unit": repeated("unit", str),
        amount_name: joined([amounts for _, _, amounts in picks]),
        "table": repeated("table", str),
        "row": np.concatenate([np.empty(0, int), *(rows for _, _, rows in places)]),
    }
    if is_stack:
        table["scenario"] = np.concatenate([np.empty(0, int), *(at for _, at, _ in places)])
    size = np.maximum(np.abs(table["bound"]), 0.01 * repeated("per_unit", float))
    order = np.argsort(-importance(table[amount_name], size), kind="stable")
    return {name: column[order] for name, column in table.items()}

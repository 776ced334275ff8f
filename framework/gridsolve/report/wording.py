"""Spell numbers and counts for a reader."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridsolve.columns import Bools

ABSENT = "-"
_LONGEST_LIST = 12
_LARGEST_FIXED = 1e12


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count} {one if count == 1 else many or one + 's'}"


def in_words(name: str) -> str:
    return name.replace("_", " ")


def assignments(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in values.items())


def rounded(value: Any) -> str:
    """One plain value."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return _bracketed([rounded(item) for item in value[:_LONGEST_LIST]], len(value))
    if isinstance(value, dict):
        return assignments({key: rounded(item) for key, item in value.items()})
    if isinstance(value, float):
        fixed = 100 <= abs(value) < _LARGEST_FIXED
        return f"{value:.2f}" if fixed else f"{round(value, 9):z.5g}"
    return ABSENT if value is None else str(value)


def rounded_column(values: NDArray[Any], per_unit: Bools) -> list[str]:
    """A column, with as many decimals in each cell, but four in the rows that are `per_unit`."""
    if values.dtype.kind != "f":
        return [rounded(value) for value in values.tolist()]
    largest = np.abs(np.nan_to_num(values)).max(initial=0)
    places = np.where(per_unit, 4, 4 if largest < 1 else 3 if largest < 100 else 2)

    def spell(value: Any, decimals: int) -> str:
        if np.ndim(value):
            shown = [spell(item, decimals) for item in value.flat[:_LONGEST_LIST]]
            return _bracketed(shown, value.size)
        if math.isnan(value):
            return ABSENT
        return f"{value:z.{decimals}f}" if abs(value) < _LARGEST_FIXED else f"{value:.5g}"

    return list(map(spell, values, places))


def _bracketed(shown: list[str], count: int) -> str:
    more = f" and {count - len(shown)} more" if count > len(shown) else ""
    return f"({', '.join(shown)}{more})" if count else "none"

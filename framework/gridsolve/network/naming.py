"""Name elements in messages."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from gridsolve.columns import Bools, Ints

_NAMED = 8


def listed(items: Sequence[Any] | Ints, label: Callable[[Any], str] = str) -> str:
    """The items' labels with commas, cut short where there are many."""
    more = f" and {len(items) - _NAMED} more" if len(items) > _NAMED else ""
    return ", ".join(map(label, items[:_NAMED])) + more


def fault_lines(checks: Iterable[tuple[str, Bools]], label: Callable[[int], str]) -> list[str]:
    """A line for each cause that any row has, with the labels of those rows."""
    return [f"{cause}: {listed(np.flatnonzero(bad), label)}" for cause, bad in checks if bad.any()]


def name_buses(ids: Ints) -> str:
    """'bus 4', or 'buses 4, 7, 9'."""
    return ("bus " if len(ids) == 1 else "buses ") + listed(ids)

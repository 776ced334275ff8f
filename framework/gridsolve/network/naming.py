"""Name elements in messages."""

from collections.abc import Callable, Sequence
from typing import Any

from gridsolve.columns import Ints

_NAMED = 8


def listed(items: Sequence[Any] | Ints, label: Callable[[Any], str] = str) -> str:
    """The items' labels with commas, cut short where there are many."""
    more = f" and {len(items) - _NAMED} more" if len(items) > _NAMED else ""
    return ", ".join(map(label, items[:_NAMED])) + more


def name_buses(ids: Ints) -> str:
    """'bus 4', or 'buses 4, 7, 9'."""
    return ("bus " if len(ids) == 1 else "buses ") + listed(ids)

"""Do the same for each sort of result."""

import importlib
import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from gridsolve._core.catalog import installed
from gridsolve._core.comparison import Comparison
from gridsolve._core.scenarios.summary import ScenarioSummary
from gridsolve._core.solution import Solution
from gridsolve._core.solving import require_positive
from gridsolve.errors import InputError, import_extra
from gridsolve.files import write_atomically
from gridsolve.problems.dcopf import TradeOff
from gridsolve.report import of_comparison, of_scenarios, of_solution, of_trade_off
from gridsolve.report.parts import Outline

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Result: TypeAlias = Solution | Comparison | ScenarioSummary | TradeOff

_log = logging.getLogger("gridsolve")
_SORTS: dict[type, tuple[str, Callable[[Any, int | None], Outline]]] = {
    Solution: ("solution", of_solution.outline),
    Comparison: ("comparison", of_comparison.outline),
    ScenarioSummary: ("scenarios", of_scenarios.outline),
    TradeOff: ("trade-off", of_trade_off.outline),
}


def _sort(result: Result) -> tuple[str, Callable[[Any, int | None], Outline]]:
    for cls, sort in _SORTS.items():
        if isinstance(result, cls):
            return sort
    names = ", ".join(cls.__name__ for cls in _SORTS)
    raise InputError(f"a report needs a result ({names}), not a {type(result).__name__}")


def outline(result: Result, most_rows: int | None = None) -> Outline:
    """What fits on one screen or, with `most_rows`, every table up to that length."""
    require_positive(most_rows=most_rows)
    return _sort(result)[1](result, most_rows)


def save(result: Result, path: str | os.PathLike[str], format: str | None = None) -> None:
    """Write what `-o` would. Without a `format`, the suffix decides."""
    formatter = installed().formatter(_sort(result)[0], format, Path(path))
    write_atomically(Path(path), formatter.render(result))


def figures(result: Result) -> dict[str, "Figure"]:
    """The Matplotlib figures that fit the result, by name. They are new, and unknown to pyplot."""
    subject = _sort(result)[0]
    import_extra("matplotlib", "report")
    drawn = {}
    for name, draw in importlib.import_module("gridsolve.report.plots").BY_SUBJECT[subject].items():
        try:
            if (figure := draw(result)) is not None:
                drawn[name] = figure
        except Exception as error:
            # A plugin may use a familiar column in its own way. That must not cost a long run
            # its report.
            _log.warning("the figure '%s' is left out: %s: %s", name, type(error).__name__, error)
            _log.debug("the figure '%s' failed", name, exc_info=True)
    return drawn

"""The figures of each sort of result. A function returns None if its figure does not fit.

Importing this package imports Matplotlib.
"""

from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from gridsolve.report.plots import comparison, fuzzy, grid, history, scenarios, trade_off, units
from gridsolve.report.plots.siting import ranking
from gridsolve.report.plots.wind import distribution

BY_SUBJECT: dict[str, dict[str, Callable[[Any], Figure | None]]] = {
    # What is special to a kind comes first.
    "solution": {
        "siting": ranking,
        "trapezoids": fuzzy.trapezoids,
        "satisfaction": fuzzy.satisfaction,
        "wind": distribution,
        "dispatch": units.dispatch,
        "incremental_costs": units.incremental_costs,
        "merit_order": units.merit_order,
        "voltage": grid.voltage,
        "loading": grid.loading,
        "prices": grid.prices,
        "convergence": history.convergence,
    },
    "comparison": {"profiles": comparison.profiles, "times": comparison.times},
    "scenarios": {"histograms": scenarios.histograms, "limits": scenarios.limits},
    "trade-off": {"cost_emission": trade_off.curve, "dispatch": trade_off.dispatch},
}

"""The candidate sites, by what a unit gains there."""

import numpy as np
from matplotlib.figure import Figure

from gridsolve._core.solution import Solution
from gridsolve.report.plots import canvas as look
from gridsolve.report.plots.lookup import identifiers, numbers, objective_units

_RANKED_SITES = 14


def ranking(solution: Solution) -> Figure | None:
    if (gain := numbers(solution, "candidates", "confirmed_gain")) is None:
        return None
    tried = np.count_nonzero(np.isfinite(gain))
    rows = np.argsort(-gain, kind="stable")[: min(tried, _RANKED_SITES)]
    names = [f"bus {bus}" for bus in identifiers(solution, "candidates", "bus")]
    if (replaced := solution.tables["candidates"].get("generator")) is not None:
        names = [f"{name}  (#{number})" for name, number in zip(names, replaced, strict=True)]
    unit, best = objective_units(solution)[0], rows[0]
    finding = (
        f"The best is {names[best]}, which gains {gain[best]:z.5g} {unit}; "
        f"{tried} of {len(gain)} sites solved"
    )
    figure, (axes,) = look.canvas("Siting ranking", finding)
    y = np.arange(len(rows))
    axes.barh(0, gain[best], 0.68, color=look.BLUE, label="best site")
    if len(rows) > 1:
        axes.barh(y[1:], gain[rows[1:]], 0.68, color=look.PALE_BLUE, label="confirmed by an OPF")
    if (forecast := numbers(solution, "candidates", "predicted_gain")) is not None:
        axes.plot(forecast[rows], y, "D", color=look.ORANGE, ms=4.5, label="forecast")
    look.ranked_rows(axes, [names[row] for row in rows])
    axes.set_xlabel(look.plain(f"gain, {unit}"))
    return look.with_legend(figure)

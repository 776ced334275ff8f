"""The distribution of a wind farm's available power, and where its schedule lies in it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsolve._core.solution import Solution
from gridsolve.curves import WindCurves
from gridsolve.report.plots import canvas as look
from gridsolve.report.plots.lookup import numbers, units_of

_MOST_FARMS = 6
_BINS = 120
# Just above no output, and above what a farm takes for an idle schedule.
_NEARLY_NONE = 1e-5


def distribution(solution: Solution) -> Figure | None:
    if (rated := numbers(solution, "wind", "rated_mw")) is None:
        return None
    units, table = units_of(solution), solution.tables["wind"]
    if units is None or units.cost is None or units.cost.wind is None:
        return None
    rows = np.sort(np.argsort(-rated, kind="stable")[:_MOST_FARMS])
    finding = (
        f"{table['p_mw'].sum():z.1f} MW scheduled and {table['expected_mw'].sum():.1f} expected, "
        f"of {rated.sum():g} MW"
    ) + f"; the {len(rows)} largest of {len(rated)} farms" * (len(rows) < len(rated))
    figure, panels = look.canvas("Wind power and its schedule", finding, len(rows), columns=2)
    for axes, row in zip(panels, rows, strict=True):
        number, schedule = table["generator"][row], table["p_mw"][row]
        _probabilities(axes, units.cost.wind.take([number - 1]), schedule)
        axes.axvline(schedule, color=look.RED, label="schedule")
        axes.axvline(table["expected_mw"][row], color=look.GREY, ls="--", lw=1, label="expected")
        place = f"bus {table['bus'][row]}" if "bus" in table else f"unit {number}"
        risk = table["shortfall_probability"][row]
        look.name_panel(axes, f"{place}: {risk:.0%} risk of shortfall", 5)
        axes.set(xlabel="available power, MW", ylabel="% per MW")
    return look.with_legend(figure)


def _probabilities(axes: Axes, farm: WindCurves, schedule: float) -> None:
    """A density over the turbine's ramp, and stems for no output and for rated output."""
    rated = farm.rated_mw[0]
    edges = np.linspace(0, rated, _BINS + 1)
    below = 100 * farm.shortfall_probability(np.maximum(edges, _NEARLY_NONE * rated))
    density = np.diff(below) / np.diff(edges)
    for ends, colour, label in (
        (np.minimum(edges, schedule), "#f3c77e", "shortfall"),
        (np.maximum(edges, schedule), look.PALE_BLUE, "surplus"),
    ):
        axes.stairs(density, ends, fill=True, color=colour, label=label)
    top = max(density.max(), 1e-3 / rated)
    # A probability has no height on the scale of a density, so the stems carry their numbers.
    masses = np.array([below[0], 100 - below[-1]])
    heights = 1.25 * top * masses / max(masses.max(), 10)
    axes.vlines([0, rated], 0, heights, look.BLUE)
    axes.plot([0, rated], heights, "o", color=look.BLUE, label="none, or rated", clip_on=False)
    for x, height, mass, side in zip((0, rated), heights, masses, (1, -1), strict=True):
        axes.annotate(
            f"{mass:.1f}%",
            (x, height),
            (5 * side, 4),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            color=look.BLUE,
            size=look.SMALL,
        )
    axes.set(xlim=(-0.04 * rated, 1.04 * rated), ylim=(0, 1.5 * top))

"""Figures of the generating units: outputs, incremental costs and the merit order."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from gridsolve._core.solution import Solution
from gridsolve.columns import Floats
from gridsolve.problems.dispatch import Dispatch
from gridsolve.report.plots import canvas as look
from gridsolve.report.plots.lookup import as_corners, identifiers, network_of, numbers, units_of
from gridsolve.report.plots.profile import Profile, mark_size
from gridsolve.report.wording import counted

_SLACK_MW = 1e-2
_CURVE_POINTS = 241
_MOST_CURVES = 60


def _names(solution: Solution) -> tuple[list[str], str]:
    """What to call each unit, and what those names are."""
    table = solution.tables["generator"]
    if "name" not in table and "bus" in table:
        return identifiers(solution, "generator", "bus"), "generators, named by their bus"
    return identifiers(solution, "generator", "name"), "unit"


def dispatch(solution: Solution) -> Figure | None:
    if (p_mw := numbers(solution, "generator", "p_mw")) is None:
        return None
    units, network, corners = units_of(solution), network_of(solution), as_corners(p_mw)
    high = np.full(len(p_mw), np.inf)
    low = -high
    if units is not None and len(units) == len(p_mw):
        low, high, running = units.p_min_mw, units.p_max_mw, units.in_service.copy()
        if network:
            running[: len(network.generators)] &= network.topology.live_generator
        corners = np.where(running[:, None], corners, np.nan)
    profile = Profile(corners, low, high, _SLACK_MW, reach=3)
    if not (count := np.count_nonzero(np.isfinite(profile.middle))):
        return None
    total = f"{'About ' * profile.is_fuzzy}{np.nansum(profile.middle):z.1f} MW"
    finding = "; ".join([f"{total} from {counted(int(count), 'unit')}", *profile.limits_reached()])
    figure, (axes,) = look.canvas("Dispatch against limits", finding)
    size = np.where(np.isfinite(high), high, profile.middle)
    rows = profile.draw(axes, "output", *_names(solution), ("units, the largest first", -size))
    for stage, marker in (("crisp", "1"), ("relaxed", "2")):
        if (earlier := numbers(solution, "generator", f"{stage}_p_mw")) is not None:
            x = np.arange(len(rows)) + (0.2 if stage == "relaxed" else -0.2)
            axes.plot(
                x,
                earlier[rows],
                marker,
                color=look.GREY,
                ms=1.2 * mark_size(len(rows)),
                label=f"{stage} dispatch",
                rasterized=len(rows) > look.MANY_MARKS,
            )
    axes.set_ylabel("MW")
    return look.with_legend(figure)


def incremental_costs(solution: Solution) -> Figure | None:
    """Times their penalty factors, so that every unit between its limits is on one level."""
    problem, slope = solution.instance, numbers(solution, "generator", "incremental_cost")
    if slope is None or not isinstance(problem, Dispatch):
        return None
    p_mw, factor = (solution.tables["generator"][c] for c in ("p_mw", "penalty_factor"))
    movable = np.flatnonzero(problem.p_max_mw > problem.p_min_mw)
    if len(movable) == 0:
        return None
    rows = np.sort(movable[np.argsort(-np.abs(p_mw[movable]), kind="stable")[:_MOST_CURVES]])
    level = solution.summary.get("marginal_cost")
    finding = [
        "No unit sets a marginal cost" if level is None else f"Marginal cost {level:z.4g} $/MWh",
        *["times the penalty factors"] * (problem.losses is not None),
        *[f"the {len(rows)} largest of {len(movable)} units"] * (len(rows) < len(movable)),
    ]
    figure, (axes,) = look.canvas("Incremental costs", "; ".join(finding))
    x, y = _slopes(problem)
    curves, dots = np.stack([x, y * factor], axis=-1).swapaxes(0, 1)[rows], slope * factor
    if level is not None:
        # At a kink the incremental cost is anything between the two slopes, so also the level.
        below = (problem.costs.value(p_mw) - problem.costs.value(p_mw - _SLACK_MW)) / _SLACK_MW
        inside = p_mw > problem.p_min_mw + _SLACK_MW
        dots = np.where(inside, np.minimum(np.maximum(below * factor, level), dots), dots)
    if len(rows) <= len(look.SERIES):
        names, noun = _names(solution)
        for row, curve, colour in zip(rows, curves, look.SERIES, strict=False):
            name = names[row] if noun == "unit" else f"#{row + 1} at bus {names[row]}"
            axes.plot(*curve.T, color=colour, label=look.plain(name, 18))
            axes.plot(p_mw[row], dots[row], "o", color=colour, mec="white", ms=8, zorder=3)
    else:
        lines = LineCollection(list(curves), colors=look.PALE_BLUE, linewidths=1, rasterized=True)
        axes.add_collection(lines)
        axes.plot(p_mw[rows], dots[rows], "o", color=look.BLUE, ms=4, label="output")
    if level is not None:
        axes.axhline(level, color=look.GREY, ls="--", lw=1, label="marginal cost")
    axes.set(xlabel="output, MW", ylabel=look.plain("$/MWh"))
    return look.with_legend(figure, 4)


def _slopes(problem: Dispatch) -> tuple[Floats, Floats]:
    """Differences of the cost, which follow kinks and ripples as well as smooth curves."""
    grid = np.linspace(problem.p_min_mw, problem.p_max_mw, _CURVE_POINTS)
    cost, step = np.array([problem.costs.value(p_mw) for p_mw in grid]), np.diff(grid, axis=0)
    return grid[:-1] + step / 2, np.diff(cost, axis=0) / np.where(step > 0, step, np.nan)


def merit_order(solution: Solution) -> Figure | None:
    price, start, end, taken = (
        numbers(solution, "stack", column) for column in ("price", "from_mw", "to_mw", "taken_mw")
    )
    if price is None or start is None or end is None or taken is None:
        return None
    finding = f"{np.count_nonzero(taken > _SLACK_MW)} of {counted(len(price), 'block')} taken"
    figure, (axes,) = look.canvas("Merit order", finding)
    edges, supplied = np.append(start, end[-1]), start[0] + taken.sum()
    dense = len(price) > look.MANY_MARKS
    axes.stairs(price, edges, fill=True, color=look.BAND, label="offered", rasterized=dense)
    used = np.minimum(edges, supplied)
    axes.stairs(price, used, fill=True, color=look.PALE_BLUE, label="taken", rasterized=dense)
    axes.stairs(price, edges, baseline=None, color=look.BLUE, linewidth=1.5, rasterized=dense)
    axes.axvline(supplied, color=look.GREY, ls="--", lw=1, label="demand")
    axes.set(xlabel="total output, MW", ylabel=look.plain("$/MWh"))
    return look.with_legend(figure)

"""Figures of the network: voltages, branch loading and prices."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsolve._core.solution import Solution
from gridsolve.columns import Floats
from gridsolve.report.plots import canvas as look
from gridsolve.report.plots.lookup import (
    as_corners,
    identifiers,
    network_of,
    numbers,
    objective_units,
)
from gridsolve.report.plots.profile import Profile, mark_size

_SLACK_PU, _SLACK_PRICE, _SLACK_PERCENT = 1e-4, 1e-3, 0.01
_RANKED_BRANCHES = 14


def _bus_profile(solution: Solution, values: Floats, slack: float, limited: bool) -> Profile:
    network, corners = network_of(solution), as_corners(values)
    if network:
        corners = np.where(network.topology.live_bus[:, None], corners, np.nan)
    if network and limited:
        return Profile(corners, network.buses.vm_min_pu, network.buses.vm_max_pu, slack)
    unlimited = np.full(len(values), np.inf)
    return Profile(corners, -unlimited, unlimited, slack)


def _extremes(profile: Profile, ids: list[str], spec: str, unit: str) -> str:
    low, high = np.nanargmin(profile.corners[:, 0]), np.nanargmax(profile.corners[:, 3])
    least, most = format(profile.corners[low, 0], spec), format(profile.corners[high, 3], spec)
    if least == most:
        return f"{least} {unit} at every bus"
    return f"From {least} {unit} at bus {ids[low]} to {most} at bus {ids[high]}"


def voltage(solution: Solution) -> Figure | None:
    if (vm := numbers(solution, "bus", "vm_pu")) is None:
        return None
    profile, ids = _bus_profile(solution, vm, _SLACK_PU, True), identifiers(solution, "bus", "id")
    finding = "; ".join([_extremes(profile, ids, ".3f", "pu"), *profile.limits_reached()])
    figure, (axes,) = look.canvas("Voltage profile", finding)
    rows = profile.draw(axes, "voltage", ids, "bus", ("buses, by voltage", profile.middle))
    if (before := numbers(solution, "base_bus", "vm_pu")) is not None:
        axes.plot(
            before[rows],
            "_",
            color=look.GREY,
            ms=1.4 * mark_size(len(rows)),
            label="without the unit",
            rasterized=len(rows) > look.MANY_MARKS,
        )
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, before[rows].min() - 0.005), max(high, before[rows].max() + 0.005))
    axes.set_ylabel("pu")
    return look.with_legend(figure)


def prices(solution: Solution) -> Figure | None:
    if (price := numbers(solution, "bus", "price")) is None:
        return None
    profile = _bus_profile(solution, price, _SLACK_PRICE, False)
    ids, unit = identifiers(solution, "bus", "id"), objective_units(solution)[1]
    figure, (axes,) = look.canvas("Prices", _extremes(profile, ids, "z.4g", unit))
    rows = profile.draw(axes, "price of one more MW", ids, "bus", ("buses, by price", price))
    median = float(np.median(price[rows]))
    axes.axhline(median, color=look.GREY, ls="--", lw=1, label=f"median, {median:z.4g}")
    axes.set_ylabel(look.plain(unit))
    return look.with_legend(figure)


def loading(solution: Solution) -> Figure | None:
    """In percent of the rating; where no branch has one, the active flow."""
    percent = numbers(solution, "branch", "loading_percent")
    values = numbers(solution, "branch", "p_from_mw") if percent is None else percent
    if values is None:
        return None
    corners = np.abs(as_corners(values))
    worst, core = corners.max(axis=1), corners[:, 1:3].max(axis=1)
    rows = np.argsort(-worst, kind="stable")[: np.count_nonzero(np.isfinite(worst))]
    rating = np.inf if percent is None else 100.0
    title, unit = ("Branch flows", "MW") if percent is None else ("Branch loading", "% of rating")
    has_more = len(rows) > _RANKED_BRANCHES
    finding = _loading_finding(worst[rows], rating, values.ndim == 2)
    figure, (bars, *others) = look.canvas(title, finding, 1 + has_more)
    top = rows[:_RANKED_BRANCHES]
    if values.ndim == 2:
        bars.barh(range(len(top)), worst[top], 0.68, color=look.PALE_BLUE, label="support")
    beyond, reached = core[top] > rating + _SLACK_PERCENT, core[top] > rating - _SLACK_PERCENT
    for chosen, colour, label in (
        (~reached, look.BLUE, "core" if values.ndim == 2 else None),
        (reached & ~beyond, look.ORANGE, "at the rating"),
        (beyond, look.RED, "beyond the rating"),
    ):
        if chosen.any():
            bars.barh(np.flatnonzero(chosen), core[top][chosen], 0.68, color=colour, label=label)
    starts, ends = (identifiers(solution, "branch", end) for end in ("from_bus", "to_bus"))
    look.ranked_rows(bars, [f"{starts[row]} – {ends[row]}  (#{row + 1})" for row in top])
    bars.set_xlabel(unit)
    # A rating far beyond every flow would only flatten the bars.
    if shows_rating := worst[top[0]] > rating / 4:
        bars.axvline(rating, color=look.GREY, ls="--", lw=1)
    for axes in others:
        _duration_curve(axes, worst[rows], rating if shows_rating else None)
        axes.set_ylabel(unit)
    return look.with_legend(figure)


def _loading_finding(sizes: Floats, rating: float, is_fuzzy: bool) -> str:
    if np.isinf(rating):
        return f"The largest is {sizes[0]:.1f} MW; no branch has a rating"
    beyond = np.count_nonzero(sizes > rating + _SLACK_PERCENT)
    reached = np.count_nonzero(sizes > rating - _SLACK_PERCENT) - beyond
    return "; ".join(
        [
            f"The highest of {len(sizes)} with a rating is {sizes[0]:.1f}%",
            *[f"{reached} at the rating"] * bool(reached),
            *[f"{beyond} {'possibly ' * is_fuzzy}beyond it"] * bool(beyond),
        ]
    )


def _duration_curve(axes: Axes, sizes: Floats, rating: float | None) -> None:
    ranks = np.unique(np.geomspace(1, len(sizes), look.MANY_MARKS).round().astype(int))
    axes.fill_between(ranks, sizes[ranks - 1], color=look.PALE_BLUE, alpha=0.5, linewidth=0)
    axes.plot(ranks, sizes[ranks - 1], color=look.BLUE)
    if rating:
        axes.axhline(rating, color=look.GREY, ls="--", lw=1)
    axes.set_ylim(bottom=0)
    axes.set_xlabel("all branches, the highest first")
    axes.locator_params(axis="x", integer=True, nbins=4)

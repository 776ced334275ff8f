"""Membership functions: the trapezoids of a fuzzy power flow, the ramps of a fuzzy dispatch."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsolve._core.solution import Solution
from gridsolve.columns import Floats
from gridsolve.report.plots import canvas as look
from gridsolve.report.plots.lookup import identifiers, numbers

_PANELS = 6
_CRISP = 1e-9
_TOTALS = {"load_mw": "load, MW", "slack_mw": "slack, MW", "losses_mw": "losses, MW"}
# Of each of these columns, the widest is shown.
_WIDEST = (
    ("input", "value", "name", "{}"),
    ("bus", "vm_pu", "id", "bus {}, pu"),
    ("branch", "p_from_mw", "", "branch {}, MW"),
    ("generator", "q_mvar", "", "generator {}, Mvar"),
    ("bus", "va_deg", "id", "bus {}, degrees"),
)


def _fuzzy_values(solution: Solution) -> Iterator[tuple[str, str, Floats]]:
    """The title, the name in the table `cut`, and the corners."""
    for key, title in _TOTALS.items():
        if np.shape(solution.summary.get(key, 0)) == (4,):
            yield title, key, np.array(solution.summary[key], float)
    for table, column, id_column, title in _WIDEST:
        if (values := numbers(solution, table, column)) is not None and values.ndim == 2:
            row = int(np.argmax(np.nan_to_num(np.ptp(values, axis=1))))
            name = identifiers(solution, table, id_column)[row]
            yield title.format(name), f"{table}.{name}.{column}", values[row]


def trapezoids(solution: Solution) -> Figure | None:
    if numbers(solution, "input", "value") is None:
        return None
    shown = [value for value in _fuzzy_values(solution) if np.ptp(value[2]) > _CRISP][:_PANELS]
    if not shown:
        return None
    finding = "How possible each value is: the totals, then the widest input and results"
    figure, panels = look.canvas("Fuzzy trapezoids", finding, len(shown), row_height=1.6)
    cuts = solution.tables.get("cut")
    for axes, (title, output, corners) in zip(panels, shown, strict=True):
        _membership(axes, title, corners, np.array([0, 1, 1, 0]))
        if cuts and (rows := cuts["output"] == output).any():
            ends = np.concatenate([cuts["lower"][rows], cuts["upper"][rows]])
            alpha = np.tile(cuts["alpha"][rows], 2)
            axes.plot(ends, alpha, "o", color=look.ORANGE, ms=4, clip_on=False, label="α-cuts")
    return look.with_legend(figure)


def satisfaction(solution: Solution) -> Figure | None:
    """The cost, and the stretched limits that are least satisfied."""
    summary, stretched = solution.summary, solution.tables.get("stretched")
    objectives = numbers(solution, "stage", "objective")
    if objectives is None or stretched is None or len(stretched["value"]) == 0:
        return None
    stages = dict(zip(solution.tables["stage"]["stage"], objectives, strict=True))
    ramps = []
    if stages.get("crisp", -np.inf) > stages["relaxed"]:
        ramps.append(("cost, $/h", stages["relaxed"], stages["crisp"], stages["fuzzy"]))
    for row in np.argsort(stretched["satisfaction"], kind="stable")[: _PANELS - len(ramps)]:
        bound, value = stretched["bound"][row], stretched["value"][row]
        title = f"{stretched['element'][row].partition(' (')[0]}, {stretched['unit'][row]}"
        end = bound + np.sign(value - bound) * stretched["allowed"][row]
        ramps.append((title, bound, end, value))
    finding = (
        f"{summary['satisfaction']:.3f}, {summary['satisfaction_word']}: "
        f"the least over the cost and the limits, of which {len(stretched['value'])} are stretched"
    )
    columns = 2 if len(ramps) == 4 else 3
    figure, panels = look.canvas(
        "Satisfaction", finding, len(ramps), columns=columns, row_height=1.6
    )
    for axes, (title, full, none, value) in zip(panels, ramps, strict=True):
        span = none - full
        _membership(axes, title, np.array([full - span / 3, full, none]), np.array([1, 1, 0]))
        axes.axhline(summary["satisfaction"], color=look.GREY, ls="--", lw=1, label="satisfaction")
        axes.plot(value, (none - value) / span, "o", color=look.ORANGE, label="this dispatch")
    return look.with_legend(figure)


def _membership(axes: Axes, title: str, x: Floats, degree: Floats) -> None:
    axes.fill_between(x, degree, color=look.PALE_BLUE, alpha=0.55, linewidth=0)
    axes.plot(x, degree, color=look.BLUE)
    axes.set(ylim=(0, 1.08), yticks=(0, 0.5, 1))
    look.name_panel(axes, title, 3)

"""Figures of a comparison: performance profiles (Dolan and Moré, 2002) and times."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from gridsolve._core.comparison import DECLINED, Comparison
from gridsolve.report.plots import canvas as look
from gridsolve.report.wording import counted

_MOST_CASES = 60
_CASE_HEIGHT = 0.19
_DASHES = "-", "--", "-.", ":"


def _styles(result: Comparison) -> dict[str, dict[str, Any]]:
    solvers = dict.fromkeys(row.solver for row in result.rows if row.solver)
    return {
        solver: look.series_style(position) | {"label": look.plain(solver, 30)}
        for position, solver in enumerate(solvers)
    }


def _legend_columns(styles: dict[str, dict[str, Any]]) -> int:
    return max(2, 84 // (8 + max(len(style["label"]) for style in styles.values())))


def profiles(result: Comparison) -> Figure | None:
    """A panel for each kind. A case that a solver did not solve, or take, counts against it."""
    ratios = {key: by_case for key, by_case in result.time_ratios().items() if key[1]}
    kinds = list(dict.fromkeys(key[0] for key, found in ratios.items() if any(found.values())))
    if not kinds:
        return None
    finding = "The share of cases solved within a factor of the fastest time; higher is better"
    figure, panels = look.canvas(
        "Performance profiles", finding, len(kinds), columns=2, row_height=2.2
    )
    styles = _styles(result)
    ran = {(row.problem, row.solver) for row in result.rows if row.status != DECLINED}
    for axes, kind in zip(panels, kinds, strict=True):
        count = len({row.case for row in result.rows if row.problem == kind})
        solved = {
            solver: np.sort([ratio for ratio in by_case.values() if ratio is not None])
            for (problem, solver), by_case in ratios.items()
            if problem == kind and (kind, solver) in ran
        }
        end = 1.2 * max(factors.max(initial=1.7) for factors in solved.values())
        for position, (solver, factors) in enumerate(solved.items()):
            share = 100 * np.arange(len(factors) + 1) / count
            axes.step(
                [1, *factors, end],
                [*share, share[-1]],
                where="post",
                ls=_DASHES[position % len(_DASHES)],
                markevery=[len(factors)],
                ms=4.5,
                **styles[solver],
            )
        look.name_panel(axes, f"{kind}: {counted(count, 'case')}")
        axes.set_xscale("log", base=2)
        if end < 5:
            axes.set_xticks([1, 1.25, 1.5, 2, 3, 4])
        look.plain_logarithmic(axes.xaxis)
        axes.set(xlim=(0.97, end), ylim=(-3, 104), xlabel="time / fastest", ylabel="% of cases")
    return look.with_legend(figure, _legend_columns(styles))


def times(result: Comparison) -> Figure | None:
    timed = [
        (row.case, row.solver, row.seconds) for row in result.rows if row.solved and row.seconds
    ]
    if not timed:
        return None
    slowest = {case: seconds for case, _, seconds in sorted(timed, key=lambda run: run[2])}
    kept = set(sorted(slowest, key=slowest.__getitem__)[-_MOST_CASES:])
    cases = [case for case in dict.fromkeys(case for case, _, _ in timed) if case in kept]
    finding = "Only the runs that solved their case"
    finding += f"; the {len(cases)} slowest of {len(slowest)} cases" * (len(cases) < len(slowest))
    height = max(3.9, 1.6 + _CASE_HEIGHT * len(cases))
    figure, (axes,) = look.canvas("Times", finding, height=height)
    styles = _styles(result)
    for solver, style in styles.items():
        runs = [(s, cases.index(case)) for case, by, s in timed if by == solver and case in kept]
        if runs:
            axes.plot(*zip(*runs, strict=True), ls="", ms=5.5, alpha=0.85, **style)
    axes.set(xscale="log", xlabel="seconds")
    low, high = axes.get_xlim()
    axes.set_xlim(low / 1.5, high * 1.5)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    look.plain_logarithmic(axes.xaxis)
    look.ranked_rows(axes, cases)
    axes.grid(axis="y", visible=True)
    return look.with_legend(figure, _legend_columns(styles))

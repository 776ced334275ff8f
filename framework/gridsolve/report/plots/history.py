"""How a solver converged, from whatever its history records."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsolve._core.solution import Solution
from gridsolve.columns import Floats
from gridsolve.report.plots import canvas as look
from gridsolve.report.wording import counted, in_words

# These settle at a level. Any other column is taken for a residual, which should vanish.
_LEVELS = "objective", "cost", "lower_bound", "marginal_cost"
_BOOKKEEPING = frozenset(
    {"iteration", "restoration", "primal_step", "dual_step", "convexifier", "shift"}
    | {"safeguarded", "binaries", "exterior"}
)
_MOST_RESIDUALS = 6
_MARKED_STEPS = 40
# A diverging run reaches sizes at which a logarithmic axis overflows.
_RANGE = 1e-16, 1e100


def convergence(solution: Solution) -> Figure | None:
    history = {
        name: values.astype(float)
        for name, values in solution.history.items()
        if values.ndim == 1 and values.dtype.kind in "fiu" and name not in _BOOKKEEPING
        if np.isfinite(values).sum() > 1
    }
    levels = {name: history.pop(name) for name in _LEVELS if name in history}
    moving = [name for name, values in history.items() if np.nan_to_num(values).any()]
    residuals = {name: np.abs(history[name]) for name in moving[:_MOST_RESIDUALS]}
    # Where every residual is 0 from the start, the steps are separate exact solves.
    if not residuals and (history or not levels):
        return None
    finding = f"{solution.solver}: {in_words(solution.status)}"
    if solution.iterations is not None:
        finding += f" after {counted(solution.iterations, 'iteration')}"
    figure, axes = look.canvas("Convergence", finding, bool(residuals) + bool(levels))
    if residuals:
        _lines(axes[0], {name: np.clip(values, *_RANGE) for name, values in residuals.items()}, 0)
        axes[0].set(yscale="log", ylabel="size")
        look.plain_logarithmic(axes[0].yaxis)
    if levels:
        held = {name: np.clip(values, -_RANGE[1], _RANGE[1]) for name, values in levels.items()}
        _lines(axes[-1], held, len(residuals))
    restarts = np.flatnonzero(np.diff(solution.history.get("iteration", ())) < 0) + 0.5
    for panel in axes if 0 < len(restarts) <= _MARKED_STEPS else ():
        for step in restarts:
            panel.axvline(step, color=look.GREY, ls=":", lw=0.8, label="a further solve")
    return look.with_legend(figure, 4 if len(restarts) else 5)


def _lines(axes: Axes, series: dict[str, Floats], first_style: int) -> None:
    for position, (name, values) in enumerate(series.items(), first_style):
        axes.plot(
            values,
            **look.series_style(position),
            ms=3.5 if len(values) <= _MARKED_STEPS else 0,
            lw=1.3,
            label=look.plain(in_words(name), 20),
        )
    axes.set_xlabel("step")
    axes.locator_params(axis="x", integer=True, nbins=6)

"""Figures of a run of scenarios: how its totals spread, and which limits it meets."""

import numpy as np
from matplotlib.figure import Figure

from gridsolve._core.scenarios.summary import ScenarioSummary
from gridsolve.report.of_scenarios import distinct_figures
from gridsolve.report.plots import canvas as look
from gridsolve.report.wording import counted

_MOST_HISTOGRAMS = 12
_RANKED_LIMITS = 14
# A figure that varies by less than this share shows only the solver's tolerance.
_LEAST_SPREAD = 1e-6


def histograms(run: ScenarioSummary) -> Figure | None:
    varying = [
        (name, each)
        for name, each in distinct_figures(run).items()
        if each.max - each.min > _LEAST_SPREAD * max(abs(each.max), 1)
    ]
    if not (shown := varying[:_MOST_HISTOGRAMS]):
        return None
    finding = f"Counts of {counted(run.statuses['solved'], 'solved scenario')}"
    finding += f"; {len(shown)} of {len(varying)} figures that vary" * (len(shown) < len(varying))
    columns = 2 if len(shown) <= 4 else 3
    figure, panels = look.canvas("Spread", finding, len(shown), columns=columns, row_height=1.6)
    for axes, (name, each) in zip(panels, shown, strict=True):
        low, median, high = (each.quantiles[level] for level in ("5%", "50%", "95%"))
        axes.axvspan(low, high, color=look.BAND, alpha=0.7, lw=0, label="5% to 95%", zorder=0)
        axes.stairs(each.bin_counts, each.bin_edges, fill=True, color=look.BLUE)
        axes.axvline(median, color=look.ORANGE, label="median")
        axes.locator_params(axis="y", integer=True, nbins=4)
        look.name_panel(axes, name, 3)
    return look.with_legend(figure)


def limits(run: ScenarioSummary) -> Figure | None:
    if not (shown := run.limits[:_RANKED_LIMITS]):
        return None
    finding = f"The most frequent of {counted(len(run.limits), 'limit')} that a scenario reaches"
    figure, (axes,) = look.canvas("Limits", finding)
    counts = np.array([(row.binding, row.exceeded) for row in shown])
    binds, exceeded = 100 * counts.T / run.statuses["solved"]
    if binds.any():
        axes.barh(range(len(shown)), binds, 0.68, color=look.ORANGE, label="binds")
    if exceeded.any():
        axes.barh(range(len(shown)), exceeded, 0.68, binds, color=look.RED, label="is exceeded")
    look.ranked_rows(axes, [f"{row.element} {row.limit}" for row in shown], 44)
    axes.set_xlabel("% of the solved scenarios")
    return look.with_legend(figure)

"""Figures of a trade-off: the cost-emission curve, and the dispatch along it."""

import numpy as np
from matplotlib.figure import Figure

from gridsolve.problems.dcopf import TradeOff
from gridsolve.report.of_trade_off import moving_units
from gridsolve.report.plots import canvas as look

_MARKED_POINTS = 40


def _emission_label(result: TradeOff) -> str:
    return look.plain(f"{result.pollutant} emission, kg/h", 60)


def _mark_size(result: TradeOff) -> float:
    return 5 if len(result.p_mw) <= _MARKED_POINTS else 0


def curve(result: TradeOff) -> Figure | None:
    emission, cost = result.curve["emission_kg_h"], result.curve["cost"]
    if len(cost) == 0:
        return None
    finding = f"One point: {cost[0]:z.2f} $/h at {emission[0]:z.2f} kg/h"
    if len(cost) > 1:
        saved, paid = emission[-1] - emission[0], cost[0] - cost[-1]
        finding = f"Emitting {saved:.2f} kg/h less costs {paid:.2f} $/h, or {paid / saved:.3g} $/kg"
    figure, (axes,) = look.canvas("Cost against emission", finding)
    label = "breakpoints" if result.exact else "points on the curve"
    axes.plot(emission, cost, "o-", color=look.BLUE, ms=_mark_size(result), label=label)
    if result.solved and len(cost) > 1:
        axes.plot(emission[0], cost[0], "D", color=look.GREEN, ms=7, label="cleanest")
        axes.plot(emission[-1], cost[-1], "s", color=look.ORANGE, ms=7, label="cheapest")
    axes.set(xlabel=_emission_label(result), ylabel=look.plain("cost, $/h"))
    return look.with_legend(figure)


def dispatch(result: TradeOff) -> Figure | None:
    moving = moving_units(result)
    if len(shown := np.sort(moving[: len(look.SERIES)])) == 0:
        return None
    finding = f"{len(moving)} of {len(result.generator_bus)} generators move"
    finding += f"; these {len(shown)} the most" * (len(shown) < len(moving))
    figure, (axes,) = look.canvas("Dispatch along the curve", finding)
    for position, unit in enumerate(shown):
        axes.plot(
            result.curve["emission_kg_h"],
            result.p_mw[:, unit],
            **look.series_style(position),
            ms=_mark_size(result),
            label=f"#{unit + 1} at bus {result.generator_bus[unit]}",
        )
    axes.set(xlabel=_emission_label(result), ylabel="MW")
    return look.with_legend(figure, 4)

"""The objectives of the OPF, in the user's units: $/h, MW or kg/h."""

from typing import TYPE_CHECKING

import numpy as np

from gridsolve.columns import Floats, Ints
from gridsolve.curves import Costs
from gridsolve.problems.opf.assembly import Assembly, line, parabola

if TYPE_CHECKING:
    from gridsolve.problems.opf.formulation import OpfNlp


def add_objective(nlp: "OpfNlp") -> None:
    grid, problem = nlp.grid, nlp.problem
    base, units, emissions = grid.network.base_mva, grid.generator_rows, problem.emissions
    p_unit, p_from, _ = grid.split_sources(nlp.p)
    if problem.objective == "losses":
        _add_losses(nlp)
    elif problem.objective == "emission":
        nlp.add_cost(p_unit, line(base * emissions.objective_rate[units]))
    else:
        generators = grid.network.generators
        for costs, rows, columns, size in (
            (generators.cost, units, p_unit, base),
            (generators.reactive_cost, units, grid.split_sources(nlp.q)[0], base),
            (grid.network.dc_lines.cost, grid.dc_line_rows, p_from, -base),
        ):
            if costs is not None:
                _add_curves(nlp, costs.take(rows), columns, size)
        if emissions.prices.any():
            nlp.add_cost(p_unit, line(base * emissions.charge_rate[units]))


def _add_losses(nlp: "OpfNlp") -> None:
    """Generation − demand − shunts, which equals the branches' losses wherever power balances.

    Unlike the sum over branches it has a gradient at the start, by which it can be scaled. It
    adds 1 to every multiplier of the active balance.
    """
    grid, base = nlp.grid, nlp.grid.network.base_mva
    count = len(nlp.p)
    nlp.add_cost(nlp.p, line(np.full(count, base), -base * grid.demand.real.sum() / count))
    at = np.flatnonzero(grid.shunt.real)
    nlp.add_cost(nlp.vm[at], parabola(-base * grid.shunt.real[at]))


def _add_curves(nlp: Assembly, costs: Costs, columns: Ints, size: float) -> None:
    """Costs in P = size·x."""

    def smooth(x: Floats) -> tuple[Floats, Floats, Floats]:
        value, slope, curvature = costs.smooth(size * x)
        return value, size * slope, size**2 * curvature

    nlp.add_cost(columns, smooth)
    if costs.is_piecewise.any():
        _add_pieces(nlp, costs, columns, size)


def _add_pieces(nlp: Assembly, costs: Costs, columns: Ints, size: float) -> None:
    """A convex piecewise-linear cost is the least value above all of its lines.

    That value is counted in units of the steepest slope, so that it moves about as x does.
    """
    pieces = costs.segments
    units, first, unit = np.unique(pieces.unit, return_index=True, return_inverse=True)
    steepest = np.maximum.reduceat(np.abs(size * pieces.slope), first)
    scale = np.where(steepest > 0, steepest, 1.0)
    lines = pieces.intercept + pieces.slope * size * nlp.x_start[columns[pieces.unit]]
    highest = np.maximum.reduceat(lines, first)
    above = nlp.add_variables(-np.inf, np.inf, highest / scale)
    nlp.add_cost(above, line(scale))
    holds = lines >= highest[unit]
    share = holds / np.bincount(unit, holds, len(units))[unit]
    rows = nlp.add_rows(-np.inf, -pieces.intercept / scale[unit], share * scale[unit])
    nlp.add_linear(rows, columns[pieces.unit], size * pieces.slope / scale[unit])
    nlp.add_linear(rows, above[unit], -1.0)

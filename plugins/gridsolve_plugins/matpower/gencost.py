"""MATPOWER's cost tables: model, startup, shutdown, n, then coefficients or points."""

from collections.abc import Iterator

import numpy as np

from gridsolve import InputError
from gridsolve.columns import Bools, Floats
from gridsolve.curves import Costs

_PIECEWISE, _POLYNOMIAL = 1, 2
LEADING_COLUMNS = 4


def cost_faults(table: Floats) -> Iterator[tuple[str, Bools]]:
    """Each cause for which rows cannot be read, and those rows."""
    model, count, numbers = table[:, 0], table[:, 3], table[:, LEADING_COLUMNS:]
    is_piecewise = model == _PIECEWISE
    used = np.where(is_piecewise, 2, 1) * count
    yield "the model is not 1 or 2", ~is_piecewise & (model != _POLYNOMIAL)
    yield "n is not a whole number from 0 up", ~(count >= 0) | (count != np.floor(count))
    yield "n asks for more columns than there are", used > numbers.shape[1]
    unusable = ~np.isfinite(numbers) & (np.arange(numbers.shape[1]) < used[:, None])
    yield "a coefficient or point is NaN or Inf", np.any(unusable, axis=1)


def read_costs(table: Floats) -> Costs:
    """The costs of a table without faults. What stands beyond a row's n is padding."""
    is_piecewise, count = table[:, :1] == _PIECEWISE, table[:, 3:4].astype(int)
    numbers = table[:, LEADING_COLUMNS:]
    points = np.where(is_piecewise, count, 0)
    point = np.arange(points.max(initial=0))
    mw, cost = (np.where(point < points, numbers[:, 2 * point + k], np.nan) for k in (0, 1))
    # A unit of fixed output often has one point, repeated. That is a constant, with no slope.
    is_moving = np.any((point < points) & ((mw != mw[:, :1]) | (cost != cost[:, :1])), axis=1)
    is_constant = (points[:, 0] > 0) & ~is_moving
    terms = np.where(is_piecewise, 0, count)
    power = np.arange(max(terms.max(initial=0), 1))
    padded = np.pad(numbers, ((0, 0), (0, 1)))
    polynomial = np.take_along_axis(padded, np.where(power < terms, terms - 1 - power, -1), axis=1)
    polynomial[is_constant, :1] = cost[is_constant, :1] if len(point) else 0
    kept = point < points[is_moving].max(initial=0)
    return Costs(
        polynomial=polynomial,
        points_mw=np.where(is_moving[:, None], mw, np.nan)[:, kept],
        points_cost=np.where(is_moving[:, None], cost, np.nan)[:, kept],
        startup=table[:, 1],
        shutdown=table[:, 2],
    )


def cost_table(costs: Costs) -> Floats:
    """The table that `read_costs` turns into the polynomials and curves of these costs."""
    is_piecewise = costs.is_piecewise
    if (is_piecewise & costs.polynomial.any(axis=1)).any():
        raise InputError("a MATPOWER cost is a polynomial or a piecewise-linear curve, not both")
    terms = max(costs.polynomial.shape[1], 1)
    points = np.stack([costs.points_mw, costs.points_cost], axis=2)
    points = points.reshape(len(costs), 2 * points.shape[1])
    numbers = np.zeros((len(costs), max(terms, points.shape[1])))
    numbers[:, : costs.polynomial.shape[1]] = costs.polynomial[:, ::-1]
    numbers[is_piecewise, : points.shape[1]] = np.nan_to_num(points[is_piecewise])
    model = np.where(is_piecewise, _PIECEWISE, _POLYNOMIAL)
    count = np.where(is_piecewise, np.isfinite(costs.points_mw).sum(axis=1), terms)
    return np.column_stack([model, costs.startup, costs.shutdown, count, numbers])

"""The secant method on the marginal cost, kept inside a bracket."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from gridsolve.columns import Floats
from gridsolve.problems.dispatch import Dispatch
from gridsolve_plugins.dispatch.blocks import Blocks, shared_equally
from gridsolve_plugins.dispatch.convex import ConvexSolver, Iterate

# The balance is never left looser than this, however large the system.
_LOOSEST_MW = 1e-6


class _Trial(NamedTuple):
    price: float
    x: Floats
    mismatch: float


@attrs.frozen(kw_only=True)
class Secant(ConvexSolver):
    """Secant search for the marginal cost at which the units' outputs meet the demand."""

    name = "secant"
    preference = 20

    def iterates(self, problem: Dispatch, blocks: Blocks) -> Iterator[Iterate]:
        wanted = problem.demand_mw - blocks.base_mw.sum()
        return search_price(blocks, np.ones(len(blocks)), wanted, self.tolerance)


def balanced(blocks: Blocks, weight: Floats, wanted: float) -> Iterate:
    """The end of the search, for the methods that use it as a step."""
    return next(each for each in search_price(blocks, weight, wanted, 1e-13) if each.converged)


def search_price(
    blocks: Blocks, weight: Floats, wanted: float, tolerance: float
) -> Iterator[Iterate]:
    """Seek the λ at which slopes of `λ·weight` give `Σ weight·(x − lower) = wanted`.

    A secant step is taken if it stays in the bracket and the last three steps halved that. Else
    the bracket is cut at the middle one of the prices in it at which a block starts or ends.
    """
    first, last = (slopes / weight for slopes in blocks.end_slopes)
    corners = np.concatenate([first, last])
    most = float(weight @ blocks.width)
    wanted = min(max(wanted, 0.0), most)
    allowed = min(tolerance * max(wanted, 1.0), _LOOSEST_MW)

    def attempt(price: float) -> _Trial:
        x = blocks.response(price * weight)
        tied = blocks.is_flat & (first == price)
        if tied.any():
            x[tied] = blocks.lower[tied]
            short = wanted - float(weight @ (x - blocks.lower))
            x[tied] += shared_equally(short, blocks.unit[tied], blocks.width[tied], weight[tied])
        return _Trial(price, x, float(weight @ (x - blocks.lower)) - wanted)

    low = _Trial(math.nextafter(corners.min(), -math.inf), blocks.lower, -wanted)
    high = _Trial(math.nextafter(corners.max(), math.inf), blocks.upper, most - wanted)
    older, newer, spans = low, high, [math.inf] * 3
    while True:
        price, span = _secant(older, newer), high.price - low.price
        is_secant = low.price < price < high.price and span <= spans[-3] / 2
        if not is_secant:
            corners = corners[(corners > low.price) & (corners < high.price)]
            middle = len(corners) // 2
            price = np.partition(corners, middle)[middle] if len(corners) else low.price + span / 2
        spans.append(span)
        if low.price < price < high.price:
            older, newer = newer, attempt(float(price))
            low, high = (newer, high) if newer.mismatch < 0 else (low, newer)
            converged = abs(newer.mismatch) <= allowed
        else:
            # No float lies between the ends: the curves are too flat for a price to tell apart.
            share = low.mismatch / (low.mismatch - high.mismatch)
            newer, converged = _Trial(low.price, low.x + share * (high.x - low.x), 0.0), True
        figures = {"marginal_cost": newer.price, "mismatch_mw": newer.mismatch}
        yield Iterate(newer.x, figures | {"safeguarded": float(not is_secant)}, converged)


def _secant(older: _Trial, newer: _Trial) -> float:
    if newer.mismatch == older.mismatch:
        return math.nan
    run = (newer.price - older.price) / (newer.mismatch - older.mismatch)
    return newer.price - newer.mismatch * run

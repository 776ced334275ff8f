"""A convex dispatch without kinks: each unit's range, cut into blocks where its slope jumps."""

import functools

import attrs
import numpy as np

from gridsolve.columns import Bools, Floats, Ints
from gridsolve.curves import Costs
from gridsolve.problems.dispatch import Dispatch

_NEWTON_STEPS = 60


@attrs.frozen(eq=False, kw_only=True)
class Blocks:
    """Variables x in `[lower, upper]`. A unit gives `base_mw` plus `x − lower` of each of its own.

    A block's slope is that of its unit's smooth cost at x, plus `offset + stiffness·x`. Slopes
    rise from block to block of a unit, so an optimum fills them in order without being told to.
    """

    unit: Ints
    lower: Floats
    upper: Floats
    costs: Costs
    offset: Floats
    base_mw: Floats
    stiffness: Floats | float = 0.0

    @classmethod
    def of(cls, problem: Dispatch) -> "Blocks":
        costs, pieces = problem.costs, problem.costs.segments
        plain = np.flatnonzero(~costs.is_piecewise)
        # The end pieces of a curve reach as far as the unit does.
        start = np.where(np.diff(pieces.unit, prepend=-1) != 0, -np.inf, pieces.start_mw)
        end = np.where(np.diff(pieces.unit, append=-1) != 0, np.inf, pieces.end_mw)
        unit = np.concatenate([plain, pieces.unit])
        lower = np.maximum(np.append(np.full(len(plain), -np.inf), start), problem.p_min_mw[unit])
        upper = np.minimum(np.append(np.full(len(plain), np.inf), end), problem.p_max_mw[unit])
        offset = np.append(np.zeros(len(plain)), pieces.slope)
        kept = np.flatnonzero(upper > lower)
        unit, lower, upper = unit[kept], lower[kept], upper[kept]
        return cls(
            unit=unit,
            lower=lower,
            upper=upper,
            costs=costs.take(unit),
            offset=_rising(offset[kept], unit, upper - lower),
            base_mw=problem.p_min_mw,
        )

    def __len__(self) -> int:
        return len(self.unit)

    @functools.cached_property
    def width(self) -> Floats:
        return self.upper - self.lower

    @functools.cached_property
    def end_slopes(self) -> tuple[Floats, Floats]:
        return self.slopes(self.lower)[0], self.slopes(self.upper)[0]

    @functools.cached_property
    def is_flat(self) -> Bools:
        return self.end_slopes[1] <= self.end_slopes[0]

    @functools.cached_property
    def _is_quadratic(self) -> bool:
        return not (self.costs.polynomial[:, 3:].any() or self.costs.has_wind.any())

    def slopes(self, x: Floats) -> tuple[Floats, Floats]:
        """The first and second derivative of each block's cost."""
        _, slope, curvature = self.costs.smooth(x)
        return slope + self.offset + self.stiffness * x, curvature + self.stiffness

    def price_scale(self, x: Floats) -> float:
        """A typical size of the slopes, against which differences between them count as small."""
        sizes = np.abs(self.slopes(x)[0])
        return float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0

    def outputs(self, x: Floats) -> Floats:
        return self.base_mw + np.bincount(self.unit, x - self.lower, len(self.base_mw))

    def evenly_loaded(self, demand_mw: float) -> Floats:
        """All blocks at one share of their width, which meets a demand without losses."""
        share = (demand_mw - self.base_mw.sum()) / self.width.sum()
        return self.lower + float(np.clip(share, 0, 1)) * self.width

    def response(self, price: Floats) -> Floats:
        """Where each block's slope equals its price. A flat block at just its price stays empty."""
        low, high = self.end_slopes
        rise = np.where(self.is_flat, 1.0, high - low)
        share = np.where(self.is_flat, price > low, np.clip((price - low) / rise, 0, 1))
        x = np.where(share == 1, self.upper, self.lower + share * self.width)
        return x if self._is_quadratic else self._newton(x, price, (share > 0) & (share < 1))

    def _newton(self, x: Floats, price: Floats, inside: Bools) -> Floats:
        left, right = np.where(inside, self.lower, x), np.where(inside, self.upper, x)
        for _ in range(_NEWTON_STEPS):
            slope, curvature = self.slopes(x)
            left, right = np.where(slope <= price, x, left), np.where(slope >= price, x, right)
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                step = x + (price - slope) / curvature
            holds = (step == x) | ((step > left) & (step < right))
            before, x = x, np.where(holds, step, (left + right) / 2)
            if np.all(np.abs(x - before) <= 1e-13 * self.width):
                break
        return x


def _rising(slope: Floats, unit: Ints, width: Floats) -> Floats:
    """The slopes of the convex envelope, for curves whose rounded points made a slope fall."""
    for dented in np.unique(unit[1:][(np.diff(slope) < 0) & (np.diff(unit) == 0)]):
        from scipy.optimize import isotonic_regression

        own = unit == dented
        slope[own] = isotonic_regression(slope[own], weights=width[own]).x
    return slope


def shared_equally(amount: float, unit: Ints, width: Floats, weight: Floats) -> Floats:
    """Fill tied blocks until `Σ weight·fill = amount`: the same MW from each unit that has room.

    A unit's blocks are neighbours in these arrays, and fill in order.
    """
    total = np.cumsum(width) - width
    first = np.maximum.accumulate(np.where(np.diff(unit, prepend=-1) != 0, np.arange(len(unit)), 0))
    start = total - total[first]
    # What all give together is piecewise linear in the common level.
    levels = np.concatenate([start, start + width])
    order = np.argsort(levels, kind="stable")
    rate = np.cumsum(np.concatenate([weight, -weight])[order])
    given = np.append(0.0, np.cumsum(rate[:-1] * np.diff(levels[order])))
    return np.asarray(np.clip(np.interp(amount, given, levels[order]) - start, 0, width))

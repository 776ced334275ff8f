"""Piecewise-linear curves, given as rows of points padded with NaN."""

import attrs
import numpy as np

from gridsolve.columns import Bools, Floats, Ints

# A point may stand above its neighbours' chord by this share of the curve's range of costs and
# still count as convex: published points are rounded.
_ROUNDING = 1e-3


@attrs.frozen(eq=False)
class Segments:
    """The straight pieces of all curves, unit by unit and from left to right."""

    unit: Ints
    start_mw: Floats
    end_mw: Floats
    slope: Floats
    intercept: Floats

    @classmethod
    def between(cls, points_mw: Floats, points_cost: Floats) -> "Segments":
        """Join neighbouring points. A repeated point makes no piece."""
        unit, left = np.nonzero(np.diff(points_mw, axis=1) > 0)
        start, end = points_mw[unit, left], points_mw[unit, left + 1]
        slope = (points_cost[unit, left + 1] - points_cost[unit, left]) / (end - start)
        return cls(unit, start, end, slope, points_cost[unit, left] - slope * start)

    def value(self, p_mw: Floats) -> Floats:
        """Each unit's cost, 0 without a curve. The end pieces extend beyond the points."""
        if len(self.unit) == 0:
            return np.zeros(len(p_mw))
        first = np.diff(self.unit, prepend=-1) != 0
        last = np.diff(self.unit, append=-1) != 0
        p = p_mw[self.unit]
        holds = (first | ~(p < self.start_mw)) & (last | (p < self.end_mw))
        cost = np.zeros(len(p_mw))
        cost[self.unit[holds]] = (self.intercept + self.slope * p)[holds]
        return cost

    def nonconvex(self, count: int) -> Bools:
        """Which of `count` units have a slope that falls by more than rounding explains."""
        width = self.end_mw - self.start_mw
        cost_range = np.bincount(self.unit, np.abs(self.slope) * width, count)
        joined = self.unit[1:] == self.unit[:-1]
        above_chord = -np.diff(self.slope) * width[1:] * width[:-1] / (width[1:] + width[:-1])
        bulge = np.bincount(self.unit[1:][joined], np.maximum(above_chord[joined], 0), count)
        return np.asarray(bulge > _ROUNDING * cost_range)

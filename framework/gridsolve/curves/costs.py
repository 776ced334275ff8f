"""The cost of each unit, as a sum of terms."""

import functools

import attrs
import numpy as np
from numpy.polynomial.polynomial import polyval

from gridsolve.columns import Bools, Floats, Table, floats, matrix
from gridsolve.curves.piecewise import Segments


@attrs.frozen(eq=False, kw_only=True)
class Costs(Table):
    """One row a unit. Its cost in $/h at an output P in MW is the sum of:

    - the polynomial `Σ polynomial[k]·P^k`, lowest power first;
    - the piecewise-linear curve through (`points_mw`, `points_cost`), padded with NaN;
    - the valve-point ripple `|valve_e·sin(valve_f·(valve_origin_mw − P))|`.

    `startup` and `shutdown` are carried for the files that hold them and enter no objective.
    """

    polynomial: Floats = attrs.field(default=(), converter=matrix)
    points_mw: Floats = attrs.field(default=(), converter=matrix, metadata={"padding": np.nan})
    points_cost: Floats = attrs.field(default=(), converter=matrix, metadata={"padding": np.nan})
    valve_e: Floats = attrs.field(default=0.0, converter=floats)
    valve_f: Floats = attrs.field(default=0.0, converter=floats)
    valve_origin_mw: Floats = attrs.field(default=0.0, converter=floats)
    startup: Floats = attrs.field(default=0.0, converter=floats)
    shutdown: Floats = attrs.field(default=0.0, converter=floats)

    @functools.cached_property
    def segments(self) -> Segments:
        """The pieces of the piecewise-linear curves."""
        return Segments.between(self.points_mw, self.points_cost)

    @property
    def is_piecewise(self) -> Bools:
        return np.bincount(self.segments.unit, minlength=len(self)) > 0

    @property
    def has_valves(self) -> Bools:
        return np.asarray((self.valve_e != 0) & (self.valve_f != 0))

    @property
    def is_curved(self) -> Bools:
        """Whether the smooth part of the cost is anything but a straight line."""
        return np.asarray(self.polynomial[:, 2:].any(axis=1))

    def without_valves(self) -> "Costs":
        return attrs.evolve(self, valve_e=0.0, valve_f=0.0)

    def terms(self, p_mw: Floats) -> dict[str, Floats]:
        """Each unit's cost by term, unweighted, under the terms' summary keys."""
        coefficients = np.pad(self.polynomial, ((0, 0), (0, 1))).T
        ripple = self.valve_e * np.sin(self.valve_f * (self.valve_origin_mw - p_mw))
        return {
            "fuel_cost": polyval(p_mw, coefficients, tensor=False) + self.segments.value(p_mw),
            "valve_cost": np.abs(ripple),
        }

    def value(self, p_mw: Floats) -> Floats:
        """What each unit adds to an objective of least cost."""
        return np.asarray(sum(self.terms(p_mw).values()))

    def summary(self, p_mw: Floats) -> dict[str, float]:
        """The total `cost`, with its terms where there is more than fuel."""
        totals = {name: float(term.sum()) for name, term in self.terms(p_mw).items()}
        return {"cost": sum(totals.values())} | (totals if self.has_valves.any() else {})

    def smooth(self, p_mw: Floats) -> tuple[Floats, Floats, Floats]:
        """Value, slope and curvature of the terms without kinks: no pieces and no valves."""
        value, slope, curvature = np.zeros((3, len(self)))
        for coefficient in self.polynomial.T[::-1]:
            curvature = curvature * p_mw + 2 * slope
            slope = slope * p_mw + value
            value = value * p_mw + coefficient
        return value, slope, curvature

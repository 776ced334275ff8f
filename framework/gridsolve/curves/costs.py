"""The cost of each unit, as a sum of terms."""

import functools

import attrs
import numpy as np
from numpy.polynomial.polynomial import polyval

from gridsolve.columns import Bools, Floats, Ints, Table, Tables, floats, matrix
from gridsolve.curves.piecewise import Segments
from gridsolve.curves.wind import WindCurves

_WIND_TERMS = "direct_cost", "reserve_cost", "penalty_cost"


@attrs.frozen(eq=False, kw_only=True)
class Costs(Table):
    """One row a unit. Its cost in $/h at an output P in MW is the sum of:

    - the polynomial `Σ polynomial[k]·P^k`, lowest power first;
    - the piecewise-linear curve through (`points_mw`, `points_cost`), padded with NaN;
    - the valve-point ripple `|valve_e·sin(valve_f·(valve_origin_mw − P))|`;
    - for a farm in `wind`, its direct cost and its expected reserve and penalty costs.

    `startup` and `shutdown` are carried for the files that hold them and enter no objective.
    """

    polynomial: Floats = attrs.field(default=(), converter=matrix)
    points_mw: Floats = attrs.field(default=(), converter=matrix, metadata={"padding": np.nan})
    points_cost: Floats = attrs.field(default=(), converter=matrix, metadata={"padding": np.nan})
    valve_e: Floats = attrs.field(default=0.0, converter=floats)
    valve_f: Floats = attrs.field(default=0.0, converter=floats)
    valve_origin_mw: Floats = attrs.field(default=0.0, converter=floats)
    wind: WindCurves | None = None
    startup: Floats = attrs.field(default=0.0, converter=floats)
    shutdown: Floats = attrs.field(default=0.0, converter=floats)

    @functools.cached_property
    def segments(self) -> Segments:
        """The pieces of the piecewise-linear curves."""
        return Segments.between(self.points_mw, self.points_cost)

    @functools.cached_property
    def _farms(self) -> WindCurves:
        return WindCurves().take([]) if self.wind is None else self.wind.take(self.has_wind)

    @property
    def is_piecewise(self) -> Bools:
        return np.bincount(self.segments.unit, minlength=len(self)) > 0

    @property
    def has_valves(self) -> Bools:
        return np.asarray((self.valve_e != 0) & (self.valve_f != 0))

    @property
    def has_wind(self) -> Bools:
        return np.zeros(len(self), dtype=bool) if self.wind is None else self.wind.rated_mw > 0

    @property
    def is_curved(self) -> Bools:
        """Whether the smooth part of the cost is anything but a straight line."""
        farms = self._farms
        risk = farms.reserve_weight * farms.reserve_cost + farms.penalty_weight * farms.penalty_cost
        curved = np.asarray(self.polynomial[:, 2:].any(axis=1))
        curved[self.has_wind] |= risk > 0
        return curved

    def without_valves(self) -> "Costs":
        return attrs.evolve(self, valve_e=0.0, valve_f=0.0)

    def terms(self, p_mw: Floats) -> dict[str, Floats]:
        """Each unit's cost by term, unweighted, under the terms' summary keys."""
        coefficients = np.vstack([self.polynomial.T, np.zeros(len(self))])
        ripple = self.valve_e * np.sin(self.valve_f * (self.valve_origin_mw - p_mw))
        wind = np.zeros((3, len(self)))
        if self._farms:
            wind[:, self.has_wind] = self._farms.terms(p_mw[self.has_wind])
        return {
            "fuel_cost": polyval(p_mw, coefficients, tensor=False) + self.segments.value(p_mw),
            "valve_cost": np.abs(ripple),
        } | {f"wind_{name}": term for name, term in zip(_WIND_TERMS, wind, strict=True)}

    def value(self, p_mw: Floats) -> Floats:
        """What each unit adds to an objective of least cost: its terms, with their weights."""
        terms = self.terms(p_mw)
        if self.wind is not None:
            terms["wind_reserve_cost"] *= self.wind.reserve_weight
            terms["wind_penalty_cost"] *= self.wind.penalty_weight
        return np.asarray(sum(terms.values()))

    def summary(self, p_mw: Floats) -> dict[str, float]:
        """The total `cost`, with its terms where there is more than fuel."""
        totals = {name: float(term.sum()) for name, term in self.terms(p_mw).items()}
        itemised = np.any(self.has_valves | self.has_wind)
        return {"cost": sum(totals.values())} | (totals if itemised else {})

    def wind_tables(self, p_mw: Floats, bus: Ints, running: Bools) -> Tables:
        """The result table `wind`, with a row for each running farm; nothing if there is none."""
        rows = np.flatnonzero(self.has_wind & running)
        if self.wind is None or len(rows) == 0:
            return {}
        farms, scheduled = self.wind.take(rows), p_mw[rows]
        return {
            "wind": {
                "generator": rows + 1,
                "bus": bus[rows],
                "rated_mw": farms.rated_mw,
                "p_mw": scheduled,
                "expected_mw": farms.expected_mw(),
                "shortfall_probability": farms.shortfall_probability(scheduled),
                **dict(zip(_WIND_TERMS, farms.terms(scheduled), strict=True)),
                "weibull_k": farms.weibull_k,
                "weibull_c": farms.weibull_c,
            }
        }

    def sample_wind_mw(self, rng: np.random.Generator, count: int) -> Floats:
        """Draws of available power: `count` rows, and an independent column for each farm."""
        farms = self._farms
        return farms.output_mw(farms.weibull_c * rng.weibull(farms.weibull_k, (count, len(farms))))

    def smooth(self, p_mw: Floats) -> tuple[Floats, Floats, Floats]:
        """Value, slope and curvature of the terms without kinks: no pieces and no valves."""
        value, slope, curvature = np.zeros((3, len(self)))
        for coefficient in self.polynomial.T[::-1]:
            curvature = curvature * p_mw + 2 * slope
            slope = slope * p_mw + value
            value = value * p_mw + coefficient
        if self._farms:
            rows = self.has_wind
            parts = self._farms.smooth(np.broadcast_to(p_mw, len(self))[rows])
            for total, part in zip((value, slope, curvature), parts, strict=True):
                total[rows] += part
        return value, slope, curvature

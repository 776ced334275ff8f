"""The expected cost of scheduling wind power (Hetzer, Yu and Bhattarai, 2008), in closed form."""

import attrs
import numpy as np

from gridsolve.columns import Bools, Floats, Table, bools, floats

# A schedule below this share of the rating is no schedule: solvers stop just inside a limit.
_IDLE = 1e-6


@attrs.frozen(eq=False, kw_only=True)
class WindCurves(Table):
    """The wind, turbines and prices of each farm. The columns are named as in `WindFarm`.

    Nested in `Costs`, a row with `rated_mw = 0` is not a farm. The methods are for tables in
    which every row is one. W is the available power and p the schedule, both in MW.
    """

    rated_mw: Floats = attrs.field(default=0.0, converter=floats)
    weibull_k: Floats = attrs.field(default=2.0, converter=floats)
    weibull_c: Floats = attrs.field(default=10.0, converter=floats)
    cut_in_speed: Floats = attrs.field(default=3.0, converter=floats)
    rated_speed: Floats = attrs.field(default=12.0, converter=floats)
    cut_out_speed: Floats = attrs.field(default=25.0, converter=floats)
    direct_cost: Floats = attrs.field(default=0.0, converter=floats)
    reserve_cost: Floats = attrs.field(default=0.0, converter=floats)
    penalty_cost: Floats = attrs.field(default=0.0, converter=floats)
    reserve_weight: Floats = attrs.field(default=1.0, converter=floats)
    penalty_weight: Floats = attrs.field(default=1.0, converter=floats)
    point_masses: Bools = attrs.field(default=True, converter=bools)

    def output_mw(self, speed: Floats) -> Floats:
        """The turbine curve: a ramp from cut-in to rated speed, then flat until cut-out."""
        ramp = np.clip(self._mw_per_speed * (speed - self.cut_in_speed), 0, self.rated_mw)
        return np.where(speed > self.cut_out_speed, 0.0, ramp)

    def expected_mw(self) -> Floats:
        """E[W] of the real distribution, whatever `point_masses` says."""
        stormy = self.rated_mw * self._exceeds(self.cut_out_speed)
        return self._ramp_integral(self.cut_in_speed, self.rated_speed) - stormy

    def shortfall_probability(self, p_mw: Floats) -> Floats:
        """Pr(W < p) of the real distribution, whatever `point_masses` says."""
        enough = self._exceeds(self._speed_for(p_mw)) - self._exceeds(self.cut_out_speed)
        return np.where(p_mw > _IDLE * self.rated_mw, 1 - enough, 0.0)

    def terms(self, p_mw: Floats) -> tuple[Floats, Floats, Floats]:
        """The direct, reserve and penalty costs, unweighted.

        With S(v) = Pr(speed > v), integrating by parts over the ramp gives

            E[max(p − W, 0)] = p·top − ∫ S dw from 0 to p
            E[max(W − p, 0)] = ∫ S dw from p to rated − (rated − p)·bottom
        """
        top, bottom = self._levels()
        speed = self._speed_for(p_mw)
        held = np.clip(p_mw, 0, self.rated_mw)
        shortfall = held * top - self._ramp_integral(self.cut_in_speed, speed)
        surplus = self._ramp_integral(speed, self.rated_speed) - (self.rated_mw - held) * bottom
        return (
            self.direct_cost * p_mw,
            self.reserve_cost * np.maximum(shortfall, 0),
            self.penalty_cost * np.maximum(surplus, 0),
        )

    def smooth(self, p_mw: Floats) -> tuple[Floats, Floats, Floats]:
        """Value, slope and curvature of the weighted cost.

        Beyond 0 and the rating it goes on as a parabola, for methods that step outside limits.
        """
        held = np.clip(p_mw, 0, self.rated_mw)
        direct, reserve, penalty = self.terms(held)
        value = direct + self.reserve_weight * reserve + self.penalty_weight * penalty
        short = self.reserve_weight * self.reserve_cost
        over = self.penalty_weight * self.penalty_cost
        top, bottom = self._levels()
        exceeds = self._exceeds(self._speed_for(held))
        slope = self.direct_cost + short * (top - exceeds) - over * (exceeds - bottom)
        # For k < 1 the density has a pole at a speed of 0.
        speed = np.maximum(self._speed_for(held), _IDLE * self.rated_speed)
        density = self.weibull_k / speed * self._hazard(speed) * self._exceeds(speed)
        curvature = (short + over) * density / self._mw_per_speed
        beyond = p_mw - held
        return (
            value + beyond * (slope + beyond * curvature / 2),
            slope + beyond * curvature,
            curvature,
        )

    @property
    def _mw_per_speed(self) -> Floats:
        return self.rated_mw / (self.rated_speed - self.cut_in_speed)

    def _speed_for(self, p_mw: Floats) -> Floats:
        return self.cut_in_speed + np.clip(p_mw, 0, self.rated_mw) / self._mw_per_speed

    def _hazard(self, speed: Floats) -> Floats:
        """(v/c)^k, kept finite."""
        with np.errstate(over="ignore"):
            return np.minimum((speed / self.weibull_c) ** self.weibull_k, 1e6)

    def _exceeds(self, speed: Floats) -> Floats:
        return np.exp(-self._hazard(speed))

    def _levels(self) -> tuple[Floats, Floats]:
        """`top` and `bottom`: S at the ramp's ends, widened by Pr(W = 0) and Pr(W = rated)."""
        storm = self._exceeds(self.cut_out_speed)
        return (
            np.where(self.point_masses, 1 + storm, self._exceeds(self.cut_in_speed)),
            np.where(self.point_masses, storm, self._exceeds(self.rated_speed)),
        )

    def _ramp_integral(self, low: Floats, high: Floats) -> Floats:
        """∫ S dw between two speeds of the ramp, by the incomplete gamma function."""
        from scipy.special import gamma, gammainc

        order = 1 / self.weibull_k
        share = gammainc(order, self._hazard(high)) - gammainc(order, self._hazard(low))
        return np.asarray(self._mw_per_speed * self.weibull_c * gamma(1 + order) * share)

"""What a small change of output would cost: prices, participation, and the test of optimality."""

import functools
from collections.abc import Callable

import attrs
import numpy as np

from gridsolve._core.check import Violation
from gridsolve.columns import Bools, Floats
from gridsolve.curves import Costs

# An output this close to a limit or a kink is on it: first for an exact point, then for one that
# a method has only approached.
_EXACT_MW = 1e-6
_NEAR_MW = 1e-2
_NEAR_SHARE = 1e-3
_FLAT = 1e-12


@attrs.frozen(eq=False, kw_only=True)
class Margins:
    """The slopes of each unit's cost around its output, and `weight`, the MW delivered per MW.

    `below` and `above` are the slopes just beside the output, and differ only at a kink.
    """

    below: Floats
    above: Floats
    curvature: Floats
    weight: Floats
    can_fall: Bools
    can_rise: Bools
    doubt: Floats

    @classmethod
    def at(
        cls, costs: Costs, p_mw: Floats, limits: tuple[Floats, Floats], weight: Floats
    ) -> "Margins":
        """The margins of an exact optimum if this is one, or else those of a nearby point."""
        lower, upper = limits
        _, slope, curvature = costs.smooth(np.clip(p_mw, lower, upper))
        angle = costs.valve_f * (p_mw - costs.valve_origin_mw)
        curvature = curvature - np.abs(costs.valve_e * costs.valve_f**2 * np.sin(angle))
        near = np.minimum(_NEAR_MW, _NEAR_SHARE * (upper - lower))
        for step in (np.minimum(_EXACT_MW, near), near):
            margins = cls(
                below=slope + _kinked_slope(costs, p_mw, -step),
                above=slope + _kinked_slope(costs, p_mw, step),
                curvature=curvature,
                weight=weight,
                can_fall=(p_mw - step > lower) & (upper > lower),
                can_rise=(p_mw + step < upper) & (upper > lower),
                doubt=np.abs(curvature) * step + _rounding(costs),
            )
            if margins.saving().amount < 1e-9:
                break
        return margins

    @functools.cached_property
    def free(self) -> Bools:
        """The units that are neither at a limit nor on a kink."""
        smooth = np.isclose(self.below, self.above, rtol=1e-9, atol=0)
        return self.can_fall & self.can_rise & smooth & (self.weight > 0)

    def saving(self, label: Callable[[int], str] | None = None) -> Violation:
        """The share of a MW's cost saved by moving it from the dearest unit to the cheapest."""
        useful = self.weight > 0
        weight = np.where(useful, self.weight, 1.0)
        shed = np.where(self.can_fall & useful, (self.below - self.doubt) / weight, -np.inf)
        add = np.where(self.can_rise & useful, (self.above + self.doubt) / weight, np.inf)
        # A unit that loses all that it adds is too dear at any price.
        wasted = self.can_fall & ~useful & (self.below - self.doubt > 0)
        dearest, cheapest = shed.max(), add.min()
        if not dearest > cheapest:
            return Violation.worst("optimality", wasted.astype(float), label)
        scale = max(abs(dearest), abs(cheapest), 1e-3 * np.abs(self.above).max())
        return Violation.worst("optimality", (shed - cheapest) / scale, label)

    @functools.cached_property
    def marginal_cost(self) -> float:
        """The cost of the next MW of demand; at full output, of the last. NaN if nothing moves."""
        useful = self.weight > 0
        if self.free.any():
            # The flatter a curve, the less its slope depends on the exact output.
            trust = 1 / np.maximum(np.abs(self.curvature[self.free]), _FLAT)
            return float(np.average((self.above / self.weight)[self.free], weights=trust))
        if (rising := self.can_rise & useful).any():
            return float((self.above / self.weight)[rising].min())
        if (falling := self.can_fall & useful).any():
            return float((self.below / self.weight)[falling].max())
        return np.nan

    def multipliers(self) -> tuple[Floats, Floats]:
        """What one more MW of room below the minimum, and above the maximum, would save."""
        worth = self.marginal_cost * self.weight
        return (
            np.where(self.can_fall, 0.0, np.maximum(self.above - worth, 0)),
            np.where(self.can_rise, 0.0, np.maximum(worth - self.below, 0)),
        )

    def participation(self, loss_matrix: Floats | None) -> Floats:
        """Each unit's change of output per MW of demand: `H·dP = w·dλ` with `w·dP = 1`."""
        shares = np.zeros(len(self.weight))
        weight, curvature = self.weight[self.free], self.curvature[self.free]
        if len(weight) == 0 or not np.isfinite([*weight, *curvature]).all():
            return shares
        if loss_matrix is None:
            flat = np.abs(curvature) < _FLAT
            response = flat.astype(float) if flat.any() else 1 / curvature
            shares[self.free] = response / response.sum()
        else:
            coupling = 2 * self.marginal_cost * loss_matrix[np.ix_(self.free, self.free)]
            system = np.block([[np.diag(curvature) + coupling, weight[:, None]], [weight, 0.0]])
            shares[self.free] = np.linalg.lstsq(system, np.eye(len(system))[-1])[0][:-1]
        return shares


def _kinked_slope(costs: Costs, p_mw: Floats, step: Floats) -> Floats:
    """The slope of the pieces and of the ripple, on the stretch that holds `p_mw + step`."""
    arch = np.sin(costs.valve_f * (p_mw + step - costs.valve_origin_mw))
    wave = np.cos(costs.valve_f * (p_mw - costs.valve_origin_mw))
    ripple = np.abs(costs.valve_e) * costs.valve_f * np.sign(arch) * wave
    pieces = costs.segments
    staircase = attrs.evolve(pieces, slope=np.zeros_like(pieces.slope), intercept=pieces.slope)
    return staircase.value(p_mw + step) + ripple


def _rounding(costs: Costs) -> Floats:
    """How far each unit's slopes fall, in a curve that is convex but for rounded points."""
    pieces = costs.segments
    falls = np.maximum(-np.diff(pieces.slope), 0) * (pieces.unit[1:] == pieces.unit[:-1])
    return np.bincount(pieces.unit[1:], falls, len(costs)).astype(float)

"""Local searches for the least and the greatest value of outputs over a box of inputs."""

import functools
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from gridsolve.columns import Floats, Ints
from gridsolve.fuzzy import Interval
from gridsolve.plugin import Run
from gridsolve_plugins.fuzzy_pf.flows import Flow, Flows, UnsolvedError

# A gain below this, per unit, is within the error of a power flow.
NEGLIGIBLE = 1e-9
_MOST_JUMPS = 20
_MOST_FLIPS = 3
_MOST_STEPS = 200


@attrs.define(kw_only=True)
class Search:
    """Searches for a few `outputs` in one `box`, which share the power flows that they meet."""

    flows: Flows
    box: Interval
    outputs: Ints
    run: Run
    _met: dict[bytes, tuple[Flow, Floats]] = attrs.field(factory=dict)

    @functools.cached_property
    def _gradients(self) -> Callable[[Flow], Floats]:
        return self.flows.gradients(self.outputs)

    def extreme(self, output: int, sign: int, start: Floats, both_ways: bool) -> Flow:
        """The flow with the greatest `sign` times the output that the search finds from `start`.

        `both_ways` also sets out from the two corners that the slope at the centre points to and
        away from. An output that turns round, as a loss does with its flow, peaks on either side.
        """
        starts = [start]
        if both_ways:
            centre = self.flows.centre
            slope = self._slope(centre.values, output, sign)
            starts += [self._corner(centre.values, way * slope) for way in (1, -1)]
        ends = [self._jump(values, output, sign) for values in starts]
        best = max(ends, key=lambda values: self._height(values, output, sign))
        best = self._flip(best, output, sign)
        if self._room(best, self._slope(best, output, sign)) > NEGLIGIBLE:
            best = self._refine(best, output, sign)
        return self._visit(best)[0]

    def _jump(self, values: Floats, output: int, sign: int) -> Floats:
        """Go from corner to corner, the way that the slope points, while that gains."""
        for _ in range(_MOST_JUMPS):
            slope = self._slope(values, output, sign)
            if self._room(values, slope) <= NEGLIGIBLE:
                break
            corner = self._corner(values, slope)
            if self._height(corner, output, sign) <= self._height(values, output, sign):
                break
            values = corner
        return values

    def _flip(self, values: Floats, output: int, sign: int) -> Floats:
        """Send single inputs to their other end, where slopes met elsewhere say that this may gain.

        An output can dip between the ends of an input, and each end then looks like the top.
        """
        for _ in range(_MOST_JUMPS):
            other = np.where(values > self.box.midpoint, self.box.lower, self.box.upper)
            slopes = sign * np.array([gradients[output] for _, gradients in self._met.values()])
            best_seen = (slopes * (other - values)).max(axis=0)
            promise = self._slope(values, output, sign) * (other - values) + best_seen
            top = self._height(values, output, sign)
            likeliest = np.argsort(-promise, kind="stable")[:_MOST_FLIPS]
            for k in likeliest[promise[likeliest] > NEGLIGIBLE]:
                flipped = np.where(np.arange(len(values)) == k, other, values)
                if self._height(flipped, output, sign) > top + NEGLIGIBLE:
                    values = self._jump(flipped, output, sign)
                    break
            else:
                break
        return values

    def _refine(self, start: Floats, output: int, sign: int) -> Floats:
        """Follow the slope to an extreme that is not at a corner, by L-BFGS-B."""
        from scipy.optimize import Bounds, minimize

        low, width = self.box.lower, self.box.width
        scale = self._room(start, self._slope(start, output, sign))
        top, best = self._height(start, output, sign), start
        kept = dict(self._met)

        def fall(share: Floats) -> tuple[float, Floats]:
            nonlocal best
            values = np.clip(low + share * width, low, self.box.upper)
            height = self._height(values, output, sign)
            if height > self._height(best, output, sign):
                best = values
            return (top - height) / scale, -self._slope(values, output, sign) * width / scale

        share = np.divide(start - low, width, out=np.zeros(len(low)), where=width > 0)
        small = NEGLIGIBLE / scale
        options = {"maxfun": _MOST_STEPS, "ftol": small / 100, "gtol": small, "maxls": 8}
        minimize(fall, share, jac=True, method="L-BFGS-B", bounds=Bounds(0, 1), options=options)
        # No other search will pass these points again.
        self._met = kept | {best.tobytes(): self._visit(best)}
        return best

    def _corner(self, values: Floats, slope: Floats) -> Floats:
        """Inputs that make no difference stay where they are."""
        matters = abs(slope) * self.box.width > NEGLIGIBLE / (100 * len(values))
        return np.select([~matters, slope > 0], [values, self.box.upper], self.box.lower)

    def _room(self, values: Floats, slope: Floats) -> float:
        """What the slope promises within the box. It is 0 at a local extreme."""
        return float(slope @ (np.where(slope > 0, self.box.upper, self.box.lower) - values))

    def _height(self, values: Floats, output: int, sign: int) -> float:
        return float(sign * self._visit(values)[0].raw[self.outputs[output]])

    def _slope(self, values: Floats, output: int, sign: int) -> Floats:
        return np.asarray(sign * self._visit(values)[1][output])

    def _visit(self, values: Floats) -> tuple[Flow, Floats]:
        key = values.tobytes()
        if key not in self._met:
            if not self.run.proceed("exact", len(self._met)):
                raise UnsolvedError(self.run.stop_reason)
            flow = self.flows.solve(values)
            try:
                self._met[key] = flow, self._gradients(flow)
            except np.linalg.LinAlgError:
                # On the very point of collapse there is no slope to follow.
                self._met[key] = flow, np.zeros((len(self.outputs), len(values)))
        return self._met[key]


@attrs.frozen
class Goal:
    """The least (`sign` −1) or greatest (1) value of an output, and the best inputs so far."""

    output: int
    sign: int
    start: Floats


def pursue(
    flows: Flows, box: Interval, both_ways: bool, goals: Sequence[Goal], run: Run
) -> tuple[list[Flow], int]:
    """The flow that each goal ends at, and the number of power flows that it all took."""
    own = attrs.evolve(flows, count=0)
    outputs = np.unique([goal.output for goal in goals])
    search = Search(flows=own, box=box, outputs=outputs, run=run)
    ends = [
        search.extreme(int(np.searchsorted(outputs, goal.output)), goal.sign, goal.start, both_ways)
        for goal in goals
    ]
    return ends, own.count

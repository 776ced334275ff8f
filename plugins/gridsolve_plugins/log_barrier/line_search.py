"""The filter line search of Wächter and Biegler (2006), with second-order corrections."""

import attrs
import numpy as np

from gridsolve_plugins.log_barrier.newton import Direction, Newton
from gridsolve_plugins.log_barrier.state import Point, State

_LEAST_GAIN = 1e-5
_WORST_GROWTH = 1e4
# The sum of thousands of violations hides a single one that a step has made far worse.
_STEP_GROWTH, _HARMLESS = 2.0, 1.0
_TO_BOUNDARY = 0.999
_ARMIJO = 1e-8
_ROUNDING = 1e-13
_MOST_CORRECTIONS = 2
_MULTIPLIER_BAND = 1e10


@attrs.frozen(eq=False)
class Step:
    state: State
    primal: float
    dual: float


class LineSearch:
    """A step must beat each earlier point of its μ in violation or in the barrier objective."""

    def __init__(self, first: Point, tolerance: float) -> None:
        self._nearly_feasible = 1e-4 * max(1.0, first.violation)
        self._worst = _WORST_GROWTH * max(1.0, first.violation)
        self._tolerance = tolerance
        self._filter: list[tuple[float, float]] = []
        self._mu = np.nan

    def search(self, newton: Newton, direction: Direction, mu: float, halvings: int) -> Step | None:
        if mu != self._mu:
            self._filter, self._mu = [], mu
        here, slope = newton.state.point, newton.slope(direction, mu)
        length = self._length(direction.primal_room)
        for halving in range(halvings + 1):
            trial = Point.at(newton.form, here.w + length * direction.dw)
            if self._accepts(here, trial, length, slope):
                return self._step(newton, direction, trial, length)
            if halving == 0 and (step := self._correct(newton, direction, trial, length, slope)):
                return step
            length /= 2
        return None

    def _length(self, room: float) -> float:
        """Stop short of the boundary, less so as μ falls."""
        return min(1.0, room * max(_TO_BOUNDARY, 1 - self._mu))

    def _correct(
        self, newton: Newton, direction: Direction, trial: Point, length: float, slope: float
    ) -> Step | None:
        """Solve again with the residual that the curvature of the constraints left."""
        here = newton.state.point
        if not trial.violation >= here.violation:
            return None
        residual, taken = here.residual, length
        for _ in range(_MOST_CORRECTIONS):
            residual = taken * residual + trial.residual
            corrected = newton.direction(direction.target, residual)
            taken, before = self._length(corrected.primal_room), trial.violation
            trial = Point.at(newton.form, here.w + taken * corrected.dw)
            if self._accepts(here, trial, length, slope):
                return self._step(newton, corrected, trial, taken)
            if not trial.violation < 0.99 * before:
                break
        return None

    def _accepts(self, here: Point, trial: Point, length: float, slope: float) -> bool:
        before, after = here.barrier_objective(self._mu), trial.barrier_objective(self._mu)
        after -= _ROUNDING * abs(before)
        if not (np.isfinite(after) and trial.violation < self._worst):
            return False
        if trial.infeasibility > max(_STEP_GROWTH * here.infeasibility, _HARMLESS):
            return False
        if any(
            trial.violation >= violation and after >= value for violation, value in self._filter
        ):
            return False
        descends = slope < 0 and length * np.float64(-slope) ** 2.3 > here.violation**1.1
        if descends and here.violation < self._nearly_feasible:
            return after <= before + _ARMIJO * length * slope
        corner = (1 - _LEAST_GAIN) * here.violation, before - _ARMIJO * here.violation
        if trial.violation < max(corner[0], self._tolerance) or after < corner[1]:
            self._filter.append((max(corner[0], self._tolerance), corner[1]))
            return True
        return False

    def _step(self, newton: Newton, direction: Direction, point: Point, primal: float) -> Step:
        state, mu, dual = newton.state, self._mu, self._length(direction.dual_room)
        central = mu / point.gaps
        z = np.clip(
            state.z + dual * direction.dz, central / _MULTIPLIER_BAND, central * _MULTIPLIER_BAND
        )
        y = state.y + primal * direction.dy
        return Step(State.of(newton.form, point, y, z, mu), primal, dual)

"""For methods that minimise one NLP several times, with other bounds or another objective."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from gridsolve._core.answer import Answer, Status
from gridsolve._core.run import Run
from gridsolve.columns import Bools, Floats, Ints
from gridsolve.numerics.nlp import Iterate, Nlp, NlpResult
from gridsolve.numerics.smooth import SmoothSolver

# Below this share of a typical slope of the objective, a multiplier is rounding.
_LEAST_MULTIPLIER = 1e-8
# The share by which breaking a tie may worsen the objective that was tied.
_TIED = 1e-8
# An optimum is sought again if the steepest slope exceeds the prices by this factor, and the gaps
# to the bounds still hold this share of the objective.
_MISLEADING, _LEFT_OVER = 200, 1e-7


@attrs.frozen(eq=False, kw_only=True, slots=False)
class Restated(Nlp):
    """minimise weight·f(x) + linear·x  subject to  lower ≤ (g(x), x) ≤ upper.

    f and g are those of the `inner` NLP. Change the rest with `attrs.evolve`.
    """

    inner: Nlp
    lower: Floats
    upper: Floats
    weight: float = 1.0
    linear: Floats
    x_start: Floats

    @classmethod
    def of(cls, nlp: Nlp) -> "Restated":
        return cls(
            inner=nlp,
            lower=np.concatenate([nlp.g_lower, nlp.x_lower]),
            upper=np.concatenate([nlp.g_upper, nlp.x_upper]),
            linear=np.zeros(len(nlp.x_start)),
            x_start=nlp.x_start,
        )

    def __attrs_post_init__(self) -> None:
        count = len(self.inner.g_lower)
        vars(self).update(
            g_lower=self.lower[:count],
            g_upper=self.upper[:count],
            x_lower=self.lower[count:],
            x_upper=self.upper[count:],
            jacobian_pattern=self.inner.jacobian_pattern,
            hessian_pattern=self.inner.hessian_pattern,
            pivots=self.inner.pivots,
        )

    def objective(self, x: Floats) -> float:
        return self.weight * self.inner.objective(x) + float(self.linear @ x)

    def gradient(self, x: Floats) -> Floats:
        return self.weight * self.inner.gradient(x) + self.linear

    def constraints(self, x: Floats) -> Floats:
        return self.inner.constraints(x)

    def jacobian(self, x: Floats) -> Floats:
        return self.inner.jacobian(x)

    def hessian(self, x: Floats, weight: float, y: Floats) -> Floats:
        return self.inner.hessian(x, weight * self.weight, y)

    def convexifier(self, x: Floats, y: Floats) -> Floats:
        return self.inner.convexifier(x, y)

    def values(self, x: Floats) -> Floats:
        """What `lower` and `upper` bound."""
        return np.concatenate([self.constraints(x), x])

    def with_upper(self, index: Ints, bound: float) -> "Restated":
        upper = self.upper.copy()
        upper[index] = bound
        return attrs.evolve(self, upper=upper)

    def curvature(self, x: Floats) -> Floats:
        """The second derivatives of an objective that is a sum of curves in single variables."""
        entries = self.hessian(x, 1.0, np.zeros(len(self.g_lower)))
        return np.bincount(self.hessian_pattern[0], entries, len(x)).astype(float)

    def active(self, optimum: Iterate) -> Bools:
        """The equalities, and the bounds that have a price."""
        values, multipliers = self.values(optimum.x), np.concatenate([optimum.y, optimum.z])
        slopes = np.abs(self.gradient(optimum.x))
        typical = np.median(slopes[slopes > 0]) if slopes.any() else np.inf
        room = np.where(multipliers > 0, self.upper - values, values - self.lower)
        # An interior point leaves neither at 0; the larger of the two is the one that stays.
        priced = np.abs(multipliers) / typical > np.maximum(room, _LEAST_MULTIPLIER)
        return np.asarray(priced | (self.lower == self.upper))

    def among_optima(self, optimum: Iterate) -> "Restated":
        """A convex program with linear constraints, narrowed to its optima.

        By complementary slackness they share the active bounds, and by strict convexity the
        variables in which the objective is curved.
        """
        held, values = self.active(optimum), self.values(optimum.x)
        held[len(optimum.y) :] |= self.curvature(optimum.x) != 0
        return attrs.evolve(
            self,
            lower=np.where(held, values, np.minimum(self.lower, values)),
            upper=np.where(held, values, np.maximum(self.upper, values)),
            x_start=optimum.x,
        )


@attrs.define
class Stages:
    """Runs one minimisation after another, and adds up their effort."""

    solver: SmoothSolver
    run: Run
    iterations: int = 0
    history: list[Mapping[str, float]] = attrs.field(factory=list)

    def minimize(self, nlp: Nlp, start: Iterate | None = None) -> NlpResult:
        result = self.solver.minimize(nlp, self.run, start)
        self.iterations += result.iterations
        self.history += result.history
        return result

    def optimum(self, nlp: Nlp, start: Iterate | None = None) -> NlpResult:
        """Minimise, and go on without the idle variables if their steep costs blurred the rest.

        A method's tolerance is relative to the steepest slope, which may be that of load shedding.
        """
        first = self.minimize(nlp, start)
        if first.status is not Status.SOLVED:
            return first
        x, z, moves = first.iterate.x, first.iterate.z, nlp.x_lower < nlp.x_upper
        gradient = nlp.gradient(x)
        slopes = np.abs(gradient[moves & (gradient != 0)])
        if len(slopes) == 0:
            return first
        price = max(np.abs(gradient + z)[moves].max(), slopes.min())
        steepest = max(slopes.max(), np.abs(nlp.gradient(nlp.x_start)[moves]).max())
        if steepest < _MISLEADING * price:
            return first
        bound = np.where(z > 0, nlp.x_upper, nlp.x_lower)
        bound = np.where(np.isfinite(bound), bound, x)
        if np.abs(z) @ np.abs(bound - x) <= _LEFT_OVER * max(abs(nlp.objective(x)), 1):
            return first
        # No price comes near the slope of these, so only their bounds can hold them.
        idle = moves & (np.abs(gradient) > 10 * price)
        program, held = Restated.of(nlp), len(nlp.g_lower) + np.flatnonzero(idle)
        program.lower[held] = program.upper[held] = bound[idle]
        second = self.minimize(program, attrs.evolve(first.iterate, x=np.where(idle, bound, x)))
        return second if second.status is Status.SOLVED or self.run.stop_reason else first

    def break_tie(self, optima: Restated, by: Nlp) -> Floats:
        """The best point of `by`, whose first variables range over the `optima`.

        If that solve fails or costs anything, the optimum that is known already stands.
        """
        known = optima.x_start
        if not by.gradient(by.x_start)[by.x_lower < by.x_upper].any():
            return known
        result = self.minimize(by)
        x, best = result.iterate.x[: len(known)], optima.objective(known)
        is_tied = optima.objective(x) <= best + _TIED * max(abs(best), 1)
        return x if result.status is Status.SOLVED and is_tied else known

    def answer(self, **fields: Any) -> Answer:
        """An answer that carries the effort of all stages."""
        return Answer(iterations=self.iterations, history=self.history, **fields)

"""Where the method stands, and where it starts."""

import attrs
import numpy as np

from gridsolve.columns import Floats
from gridsolve.numerics import Iterate, StandardForm, pushed_inside

COLD_MARGIN = 0.2
_SLACK_MARGIN = 0.45
# The margin and the μ of a warm start, for ever larger changes.
WARM_LEVELS = (1e-6, 1e-7), (1e-3, 1e-3), (0.1, 1.0)
_COLD_BARRIER = 10.0
RESTORED_MARGIN = 1e-3
_RECENTRED_BARRIER = 1e-2
# A slack follows its row as long as its distance to its bounds stays between these multiples.
_KEPT_DISTANCE, _GAINED_DISTANCE = 0.5, 2.0


@attrs.frozen(eq=False)
class Point:
    """`violation` sums the scaled residuals, and `infeasibility` is the largest unscaled one."""

    w: Floats
    objective: float
    residual: Floats
    gaps: Floats
    violation: float
    infeasibility: float
    log_gaps: float

    @classmethod
    def at(cls, form: StandardForm, w: Floats) -> "Point":
        """Evaluate w, moving slacks onto their rows.

        The curvature of a limit that is far from binding then counts as no violation.
        """
        residual, count = form.residual(w), form.variables
        slack, off = w[count:], residual[form.equalities :]
        room = np.minimum(form.upper[count:] - slack, slack - form.lower[count:])
        after = np.minimum(form.upper[count:] - slack - off, slack + off - form.lower[count:])
        moved = np.where(
            (after >= _KEPT_DISTANCE * room) & (after <= _GAINED_DISTANCE * room), off, 0
        )
        slack += moved
        off -= moved
        gaps = form.gaps(w)
        violation, log_gaps = float(np.abs(residual).sum()), float(np.log(gaps).sum())
        worst = form.infeasibility(residual)
        return cls(w, form.objective(w), residual, gaps, violation, worst, log_gaps)

    def barrier_objective(self, mu: float) -> float:
        return self.objective - mu * self.log_gaps


@attrs.frozen(eq=False)
class State:
    point: Point
    y: Floats
    z: Floats
    mu: float

    @classmethod
    def of(cls, form: StandardForm, point: Point, y: Floats, z: Floats, mu: float) -> "State":
        """An inequality's multiplier is that of its slack's bounds."""
        y = np.append(y[: form.equalities], -form.spread(z)[form.variables :])
        return cls(point, y, z, mu)


def cold_state(form: StandardForm, x: Floats, margin: float = _SLACK_MARGIN) -> State:
    point = Point.at(form, form.start(x, margin))
    y = np.zeros(form.equalities)
    return State.of(form, point, y, _COLD_BARRIER / point.gaps, _COLD_BARRIER)


def recentred_state(form: StandardForm, state: State) -> State:
    """Back from the bounds, with a larger μ."""
    mu = min(max(100 * state.mu, _RECENTRED_BARRIER), _COLD_BARRIER)
    x = pushed_inside(state.point.w, form.lower, form.upper, RESTORED_MARGIN)[: form.variables]
    point = Point.at(form, form.start(x, RESTORED_MARGIN))
    return State.of(form, point, state.y, mu / point.gaps, mu)


def warm_state(form: StandardForm, start: Iterate, margin: float, mu: float) -> State:
    x = pushed_inside(start.x, form.nlp.x_lower, form.nlp.x_upper, margin)
    point = Point.at(form, form.start(x, margin))
    y, z = form.multipliers(start)
    return State.of(form, point, y, np.maximum(z, mu / point.gaps), mu)

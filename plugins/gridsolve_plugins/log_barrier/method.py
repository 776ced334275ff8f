"""The iteration."""

import math
from typing import TYPE_CHECKING

import numpy as np

from gridsolve.numerics import (
    Convergence,
    Iterate,
    Kkt,
    Nlp,
    NlpResult,
    StandardForm,
    pushed_inside,
)
from gridsolve.plugin import Run, Status
from gridsolve_plugins.log_barrier import barrier
from gridsolve_plugins.log_barrier.line_search import LineSearch, Step
from gridsolve_plugins.log_barrier.newton import Newton
from gridsolve_plugins.log_barrier.restoration import least_violation
from gridsolve_plugins.log_barrier.state import (
    COLD_MARGIN,
    RESTORED_MARGIN,
    WARM_LEVELS,
    State,
    cold_state,
    recentred_state,
    warm_state,
)

if TYPE_CHECKING:
    from gridsolve_plugins.log_barrier.solver import LogBarrier


# The method is stuck when this many steps in a row add up to less than this share of a full one.
_STUCK_AFTER, _STUCK_BELOW = 6, 0.1
# Or when the multipliers have grown by this much, as they do where no feasible point is near.
_DIVERGED = 1e7
_MOST_RESCUES = 4
# Steps after which the mean gap must have halved.
_PATIENCE = 12
# A warm start keeps close to its bounds if this many first steps are at least this long.
_WARM_STEPS, _WARM_LENGTH = 3, 0.1
_DAMPING = 1e-2
_NEARLY_FEASIBLE = 1e-3
_RESTORED_SHARE = 1e-3


class Method:
    """One minimisation. A restoration is another, which adds to the `history` of the first."""

    def __init__(
        self,
        options: "LogBarrier",
        nlp: Nlp,
        run: Run,
        start: Iterate | None,
        history: list[dict[str, float]] | None = None,
    ) -> None:
        self._options, self._run = options, run
        self._restores, self._history = history is not None, history or []
        given, margin = (start.x, WARM_LEVELS[0][0]) if start else (nlp.x_start, COLD_MARGIN)
        x = pushed_inside(given, nlp.x_lower, nlp.x_upper, margin)
        self._form = form = StandardForm(nlp, x, run.workspace)
        self._kkt = Kkt(form, run.workspace)
        self._rescues = 0
        self._warm_states = (warm_state(form, start, *level) for level in WARM_LEVELS if start)
        self._begin(next(self._warm_states, None) or cold_state(form, x))

    def _begin(self, state: State) -> None:
        self._state = state
        self._search = LineSearch(state.point, self._options.tolerance)
        self._steps: list[Step] = []
        self._convergence = Convergence(self._options.tolerance)
        self._least_gap, self._since_least_gap = math.inf, 0

    def minimize(self, enough: float = -math.inf) -> NlpResult:
        """Iterate to an optimum, or to a nearly feasible point whose objective is low `enough`."""
        options = self._options
        while True:
            newton = Newton(self._form, self._kkt, self._state)
            done = len(self._history)
            self._record(newton)
            reached = self._history[-1]["objective"] + newton.infeasibility < enough
            errors = newton.infeasibility, newton.dual_error, newton.complementarity()
            is_stationary = newton.is_stationary(options.tolerance)
            if reached or self._convergence.is_reached(*errors, is_stationary):
                return self._result(Status.SOLVED)
            if done >= options.max_iterations:
                return self._result(
                    Status.NOT_CONVERGED, f"stopped at the limit of {done} iterations"
                )
            detail = f"iterations, infeasibility {newton.infeasibility:.1e}, μ {self._state.mu:.1e}"
            if not self._run.proceed(options.name, done, None, detail):
                return self._result(Status.NOT_CONVERGED, self._run.stop_reason)
            # Among many equal optima, long steps from one to the next would never become feasible.
            step = self._step(newton, _DAMPING if is_stationary else 0.0)
            if loosened := self._loosened(step):
                self._begin(loosened)
            elif step:
                self._state, self._steps = step.state, [*self._steps[1 - _STUCK_AFTER :], step]
            elif cause := self._rescue(newton):
                return self._result(Status.NOT_CONVERGED, cause)

    def _loosened(self, step: Step | None) -> State | None:
        """The warm start again, further from its bounds, if other limits bind than did then."""
        is_long = step is not None and min(step.primal, step.dual) > _WARM_LENGTH
        is_settled = is_long or self._rescues or len(self._steps) >= _WARM_STEPS
        return None if is_settled else next(self._warm_states, None)

    def _rule(self, newton: Newton) -> str:
        """The monotone rule keeps its filter from step to step, so it cannot go in circles."""
        self._since_least_gap += 1
        if newton.mean_product < self._least_gap / 2:
            self._least_gap, self._since_least_gap = newton.mean_product, 0
        circles = self._options.barrier_update == "adaptive" and self._since_least_gap > _PATIENCE
        return "monotone" if circles or self._rescues > 1 else self._options.barrier_update

    def _step(self, newton: Newton, damping: float) -> Step | None:
        options, least = self._options, newton.final_product(self._options.tolerance) / 10
        if self._is_stuck(newton) or not newton.factorise(damping):
            return None
        rule = self._rule(newton)
        if rule == "adaptive":
            is_feasible = self._convergence.is_feasible(newton.infeasibility)
            mu, direction = barrier.adaptive(newton, least, is_feasible)
            if step := self._search.search(newton, direction, mu, halvings=2):
                return step
        elif rule == "monotone":
            mu = barrier.monotone(newton, least)
        else:
            base = newton.mean_product if rule == "gap" else newton.state.mu
            mu = max(base / options.barrier_factor, least)
        return self._search.search(newton, newton.direction(mu), mu, halvings=20)

    def _is_stuck(self, newton: Newton) -> bool:
        lengths = [step.primal for step in self._steps]
        crawls = len(lengths) == _STUCK_AFTER and sum(lengths) < _STUCK_BELOW
        diverges = (
            newton.multiplier_scale > _DIVERGED and newton.infeasibility > self._options.tolerance
        )
        return crawls or (diverges and bool(lengths))

    def _rescue(self, newton: Newton) -> str | None:
        """Begin again from a better point, or say why not.

        Near feasibility the iterate is usually just too close to its bounds, and a larger μ frees
        it. Otherwise feasibility is restored first.
        """
        self._rescues += 1
        form, state = self._form, self._state
        if self._rescues > _MOST_RESCUES:
            return "no step makes progress"
        if self._restores or (newton.infeasibility < _NEARLY_FEASIBLE and self._rescues % 2):
            self._begin(recentred_state(form, state))
            return None
        elastic = least_violation(form.nlp, state.point.w[: form.variables])
        enough = _RESTORED_SHARE * elastic.objective(elastic.x_start)
        found = Method(self._options, elastic, self._run, None, self._history).minimize(enough)
        if found.status is not Status.SOLVED:
            return found.message
        x, violations = np.split(found.iterate.x, [form.variables])
        self._begin(cold_state(form, x, RESTORED_MARGIN))
        if violations.max() > max(enough, self._options.tolerance):
            return "the search for a feasible point ended at one that is not"
        return None

    def _record(self, newton: Newton) -> None:
        state = self._state
        row = {
            "iteration": len(self._history),
            "objective": state.point.objective / self._form.objective_scale,
            "infeasibility": newton.infeasibility,
            "dual_infeasibility": newton.dual_error,
            "barrier": state.mu,
            "mean_gap": newton.mean_product,
            "restoration": self._restores,
        }
        for step in self._steps[-1:]:
            row |= {"primal_step": step.primal, "dual_step": step.dual}
            row |= {"convexifier": self._kkt.mending, "shift": self._kkt.shift}
        self._history.append(row)

    def _result(self, status: Status, message: str = "") -> NlpResult:
        state = self._state
        return NlpResult(
            status=status,
            iterate=self._form.to_iterate(state.point.w, state.y, state.z),
            iterations=len(self._history) - 1,
            message=message,
            history=self._history,
        )

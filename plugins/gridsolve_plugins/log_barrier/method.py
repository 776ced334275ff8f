"""The iteration."""

from typing import TYPE_CHECKING

from gridsolve.numerics import Iterate, Kkt, Nlp, NlpResult, StandardForm, pushed_inside
from gridsolve.plugin import Run, Status
from gridsolve_plugins.log_barrier import barrier
from gridsolve_plugins.log_barrier.line_search import LineSearch, Step
from gridsolve_plugins.log_barrier.newton import Newton
from gridsolve_plugins.log_barrier.state import COLD_MARGIN, WARM_MARGIN, cold_state, warm_state

if TYPE_CHECKING:
    from gridsolve_plugins.log_barrier.solver import LogBarrier


class Method:
    def __init__(self, options: "LogBarrier", nlp: Nlp, run: Run, start: Iterate | None) -> None:
        self._options, self._run = options, run
        given, margin = (start.x, WARM_MARGIN) if start else (nlp.x_start, COLD_MARGIN)
        x = pushed_inside(given, nlp.x_lower, nlp.x_upper, margin)
        self._form = form = StandardForm(nlp, x, run.workspace)
        self._kkt = Kkt(form, run.workspace)
        self._state = warm_state(form, x, start) if start else cold_state(form, x)
        self._search = LineSearch(self._state.point, options.tolerance)
        self._history: list[dict[str, float]] = []

    def minimize(self) -> NlpResult:
        options, step = self._options, None
        while True:
            newton = Newton(self._form, self._kkt, self._state)
            done = len(self._history)
            self._record(newton, step)
            if (
                max(2 * newton.infeasibility, newton.dual_error, newton.complementarity())
                < options.tolerance
            ):
                return self._result(Status.SOLVED)
            if done >= options.max_iterations:
                return self._result(
                    Status.NOT_CONVERGED, f"stopped at the limit of {done} iterations"
                )
            detail = f"iterations, infeasibility {newton.infeasibility:.1e}, μ {self._state.mu:.1e}"
            if not self._run.proceed(options.name, done, None, detail):
                return self._result(Status.NOT_CONVERGED, self._run.stop_reason)
            step = self._step(newton) if newton.factorise() else None
            if step is None:
                return self._result(Status.NOT_CONVERGED, "no step makes progress")
            self._state = step.state

    def _step(self, newton: Newton) -> Step | None:
        options, least = self._options, self._options.tolerance / 10
        if options.barrier_update == "adaptive":
            mu, direction = barrier.adaptive(newton, least)
            if step := self._search.search(newton, direction, mu, 2):
                return step
        elif options.barrier_update == "monotone":
            mu = barrier.monotone(newton, least)
        else:
            base = newton.mean_product if options.barrier_update == "gap" else newton.state.mu
            mu = max(base / options.barrier_factor, least)
        return self._search.search(newton, newton.direction(mu), mu, 25)

    def _record(self, newton: Newton, step: Step | None) -> None:
        state = self._state
        row = {
            "iteration": len(self._history),
            "objective": state.point.objective / self._form.objective_scale,
            "infeasibility": newton.infeasibility,
            "dual_infeasibility": newton.dual_error,
            "barrier": state.mu,
        }
        if step:
            row |= {"primal_step": step.primal, "dual_step": step.dual, "shift": self._kkt.shift}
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

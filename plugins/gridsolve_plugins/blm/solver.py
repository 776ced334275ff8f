"""The solver, its options and its iteration."""

import math
from collections.abc import Iterator
from typing import ClassVar, Literal

import attrs
import numpy as np
from attrs.validators import ge, gt, in_, lt

from gridsolve.columns import Floats
from gridsolve.numerics import (
    Convergence,
    Iterate,
    Kkt,
    Nlp,
    NlpResult,
    SmoothSolver,
    StandardForm,
    pushed_inside,
)
from gridsolve.plugin import Run, Status
from gridsolve_plugins.blm.directions import Conditions
from gridsolve_plugins.blm.state import State

# How far inside its limits a cold start lies, and its μ·δ.
_MARGIN, _FLOOR = 1e-2, 10.0
# A warm start is centred by a share of both: its violation times this, but no less than that.
_SHARE_PER_VIOLATION, _LEAST_SHARE = 0.1, 1e-6
# So many steps in a row that together gain less than this share of a full step are a jam.
_JAM_STEPS, _JAM_GAIN = 10, 0.02
_MOST_RESTARTS = 2


@attrs.frozen(kw_only=True)
class Blm(SmoothSolver):
    """Interior/exterior-point method with Polyak's modified barrier.

    `strategy` picks the direction: "corrector" is the published strategy 1, and "combined" is
    strategy 2, a blend of predictor and corrector. `barrier` is the first μ, by which limits are
    relaxed, and `barrier_reduction` is τ in μ ← τ·μ.
    """

    name: ClassVar[str] = "blm"
    preference: ClassVar[int] = 30

    tolerance: float = attrs.field(default=1e-6, validator=[gt(0), lt(1)])
    max_iterations: int = attrs.field(default=500, validator=ge(0))
    strategy: Literal["combined", "corrector"] = attrs.field(
        default="combined", validator=in_(("combined", "corrector"))
    )
    barrier: float = attrs.field(default=0.02, validator=[gt(0), lt(math.inf)])
    barrier_reduction: float = attrs.field(default=0.15, validator=[gt(0), lt(1)])

    def minimize(self, nlp: Nlp, run: Run, start: Iterate | None = None) -> NlpResult:
        x = start.x if start else pushed_inside(nlp.x_start, nlp.x_lower, nlp.x_upper, _MARGIN)
        history: list[dict[str, float]] = []
        convergence = Convergence(self.tolerance)
        # A run that diverges may overflow. It ends at the last point that is finite.
        with np.errstate(all="ignore"):
            form = StandardForm(nlp, x, run.workspace)
            first = self._warm(form, start) if start else self._centred(form, x)
            for state, at, step in self._iterates(form, Kkt(form, run.workspace), first):
                history.append(_record(len(history), form, state, at) | step)
                if convergence.is_reached(at.infeasibility, at.dual_error, at.complementarity):
                    ending = Status.SOLVED, ""
                    break
                if cause := self._why_stop(at, len(history) - 1, run):
                    ending = Status.NOT_CONVERGED, cause
                    break
            else:
                ending = Status.NOT_CONVERGED, "no step makes progress"
            return NlpResult(
                status=ending[0],
                message=ending[1],
                iterate=form.to_iterate(state.w, at.row_multipliers, state.lam),
                iterations=len(history) - 1,
                history=history,
            )

    def _centred(self, form: StandardForm, x: Floats, share: float = 1.0) -> State:
        margin = _MARGIN * share**0.5
        w = form.start(pushed_inside(x, form.nlp.x_lower, form.nlp.x_upper, margin), margin)
        return State.centred(form, w, self.barrier * share**0.25, _FLOOR * share)

    def _warm(self, form: StandardForm, start: Iterate) -> State:
        """The further the start is from feasible, the more its active limits may change."""
        violation = form.infeasibility(form.residual(form.start(start.x, 0.0)))
        share = min(max(_SHARE_PER_VIOLATION * violation, _LEAST_SHARE), 1.0)
        state = self._centred(form, start.x, share)
        y, lam = form.multipliers(start)
        return attrs.evolve(state, eta=y[: form.equalities], lam=np.maximum(lam, state.lam))

    def _iterates(
        self, form: StandardForm, kkt: Kkt, state: State
    ) -> Iterator[tuple[State, Conditions, dict[str, float]]]:
        """Each state, with the step that led to it. After a jam, start afresh from where it is."""
        for _ in range(1 + _MOST_RESTARTS):
            at, gains = Conditions(form, kkt, state), list[float]()
            yield state, at, {}
            while len(gains) < _JAM_STEPS or sum(gains[-_JAM_STEPS:]) > _JAM_GAIN:
                if (step := at.direction(self.strategy == "combined")) is None:
                    break
                moved = state.after(form, step).with_barrier_lowered(
                    self.barrier_reduction, step.length, self.tolerance
                )
                before, at = at.infeasibility, Conditions(form, kkt, moved)
                if not math.isfinite(at.infeasibility + at.dual_error):
                    break
                state = moved
                # A long step gains nothing if the violation stays where it was.
                change = abs(at.infeasibility / before - 1) if before > self.tolerance else 1.0
                gains.append(min(step.length, change))
                yield (
                    state,
                    at,
                    {"primal_step": step.primal, "dual_step": step.dual, "shift": kkt.shift},
                )
            state = self._centred(form, state.w[: form.variables])

    def _why_stop(self, at: Conditions, done: int, run: Run) -> str | None:
        if done >= self.max_iterations:
            return f"stopped at the limit of {done} iterations"
        if not run.proceed(
            self.name, done, None, f"iterations, infeasibility {at.infeasibility:.1e}"
        ):
            return run.stop_reason
        return None


def _record(iteration: int, form: StandardForm, state: State, at: Conditions) -> dict[str, float]:
    return {
        "iteration": iteration,
        "objective": form.objective(state.w) / form.objective_scale,
        "infeasibility": at.infeasibility,
        "dual_infeasibility": at.dual_error,
        "barrier": state.mu,
        "exterior": at.exterior,
    }

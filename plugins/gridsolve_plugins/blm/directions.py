"""The optimality conditions at one state, and the predictor and corrector towards them."""

import math

import attrs
import numpy as np

from gridsolve.columns import Floats
from gridsolve.numerics import Kkt, StandardForm, longest_step
from gridsolve_plugins.blm.state import Direction, State

_ACCURACY = 1e-5
# χ of the complementarity test, and the weight of the direction that wins it.
_MARGIN = 0.95
_WINNER = 0.95
# A step may take a slack to 0, or by this share of the way to −μ if that is further.
_OUTWARD = 0.3
# The predictor is taken alone if the corrector cuts its step to less than this share.
_SPOILED = 0.5


class Conditions:
    """∇f + ∇cᵀη − ∇zᵀλ = 0,  c = 0  and  (z + μ)·λ = μ·δ, linearised at a state."""

    def __init__(self, form: StandardForm, kkt: Kkt, state: State) -> None:
        self._form, self._kkt, self._state = form, kkt, state
        pull = form.spread(state.lam)
        self.row_multipliers = np.append(state.eta, -pull[form.variables :])
        self._linear = form.linearise(state.w)
        self._gradient = form.lagrangian_gradient(self._linear, self.row_multipliers)
        self._residual = form.residual(state.w)
        scale = form.multiplier_scale(self.row_multipliers, state.lam)
        self.exterior = abs(float(state.z.min(initial=0)))
        outside = form.diagonal(np.maximum(-state.z, 0))[form.variables :]
        off = np.abs(self._residual) + np.append(np.zeros(form.equalities), outside)
        self.infeasibility = max(form.infeasibility(off), self.exterior)
        self.dual_error = float(np.abs(self._gradient - pull).max(initial=0)) / scale
        self.complementarity = float(np.abs(state.z * state.lam).max(initial=0)) / scale

    def direction(self, combined: bool) -> Direction | None:
        """The corrector, or its blend with the predictor. None if the system has no solution."""
        form, state = self._form, self._state
        diagonal = form.diagonal(state.lam / state.relaxed)
        if not self._kkt.factorise(state.w, self.row_multipliers, self._linear.jacobian, diagonal):
            return None
        target = state.mu * state.estimates
        predictor = self._towards(target)
        # dz·dλ is what a full step leaves over, and is too much for a short one.
        share = math.sqrt(predictor.primal * predictor.dual)
        chosen = self._towards(target - share * predictor.dz * predictor.dlam)
        if combined:
            chosen = self._blend(predictor, chosen)
        return chosen if chosen.length >= _SPOILED * predictor.length else predictor

    def _towards(self, target: Floats) -> Direction:
        form, state = self._form, self._state
        aim = target / state.relaxed
        dw, dy = self._kkt.solve(form.spread(aim) - self._gradient, -self._residual, _ACCURACY)
        dz = form.gap_change(dw)
        dlam = aim - state.lam * (1 + dz / state.relaxed)
        return self._with_lengths(dw, dz, dy[: form.equalities], dlam)

    def _blend(self, predictor: Direction, corrector: Direction) -> Direction:
        state = self._state
        first, second = (
            np.sum((state.relaxed + d.primal * d.dz) * (state.lam + d.dual * d.dlam))
            for d in (predictor, corrector)
        )
        weight = _WINNER if first < _MARGIN * second else 1 - _WINNER
        pairs = zip(
            *(attrs.astuple(d, recurse=False)[:4] for d in (predictor, corrector)), strict=True
        )
        return self._with_lengths(*(weight * one + (1 - weight) * other for one, other in pairs))

    def _with_lengths(self, dw: Floats, dz: Floats, deta: Floats, dlam: Floats) -> Direction:
        """Granville's (1994) ratio tests, with Wright's (1995) factor σ."""
        state = self._state
        sigma = 1 - 1 / (9 * math.sqrt(max(len(dz) + len(deta), 1)))
        room = np.maximum(state.z, _OUTWARD * state.relaxed)
        primal, dual = sigma * longest_step(room, dz), sigma * longest_step(state.lam, dlam)
        return Direction(dw, dz, deta, dlam, min(primal, 1.0), min(dual, 1.0))

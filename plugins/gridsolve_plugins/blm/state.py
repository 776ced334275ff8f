"""The iterate with its barrier: how it starts, and how a step updates it."""

import attrs
import numpy as np

from gridsolve.columns import Floats
from gridsolve.numerics import StandardForm


@attrs.frozen(eq=False)
class Direction:
    """A direction, and the `primal` and `dual` lengths at which it may be taken."""

    dw: Floats
    dz: Floats
    deta: Floats
    dlam: Floats
    primal: float
    dual: float

    @property
    def length(self) -> float:
        return min(self.primal, self.dual)


@attrs.frozen(eq=False, kw_only=True)
class State:
    """A point of  minimise f − μ·Σ δ·ln(z/μ + 1)  subject to  c = 0.

    The slacks z are the form's gaps at `w`, and may go down to −μ. `eta` holds the multipliers of
    the equalities and `lam` those of the slacks. `floor` is the least that μ·δ may be.
    """

    w: Floats
    z: Floats
    eta: Floats
    lam: Floats
    mu: float
    floor: float

    @classmethod
    def centred(cls, form: StandardForm, w: Floats, mu: float, floor: float) -> "State":
        """A start without multipliers: λ = μ·δ/(z + μ), with every δ at its least."""
        z = form.gaps(w)
        return cls(
            w=w, z=z, eta=np.zeros(form.equalities), lam=floor / (z + mu), mu=mu, floor=floor
        )

    @property
    def relaxed(self) -> Floats:
        """z + μ, which stays positive."""
        return self.z + self.mu

    @property
    def estimates(self) -> Floats:
        """δ: the last multipliers.

        Unchecked, the δ of an idle limit shrinks by μ/z at every step. Such a limit is then
        unseen until it blocks the way, and takes many steps to win its multiplier back.
        """
        return np.maximum(self.lam, self.floor / self.mu)

    def after(self, form: StandardForm, step: Direction) -> "State":
        w = self.w + step.primal * step.dw
        eta, lam = self.eta + step.dual * step.deta, self.lam + step.dual * step.dlam
        return attrs.evolve(self, w=w, z=form.gaps(w), eta=eta, lam=lam)

    def with_barrier_lowered(self, factor: float, progress: float, tolerance: float) -> "State":
        """μ ← τ·μ, or just enough to cover the slack that is furthest outside.

        After a step of length `progress` below 1, μ falls by that share of the way. The floor
        falls twice as fast, so that the estimates take over from it.
        """
        lowered = self.mu * (1 - progress * (1 - factor))
        covering = -(1 + factor) * float(self.z.min(initial=0))
        floor = self.floor * (1 - progress * (1 - factor / 2))
        return attrs.evolve(
            self, mu=max(lowered, covering, tolerance), floor=max(floor, tolerance / 100)
        )

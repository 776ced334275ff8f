"""The sparse nonlinear program: the one interface that smooth solvers see."""

import abc
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from gridsolve._core.answer import Status
from gridsolve.columns import Floats, Ints


class Nlp(abc.ABC):
    """minimise f(x)  subject to  g_lower ≤ g(x) ≤ g_upper  and  x_lower ≤ x ≤ x_upper.

    Bounds may be infinite, and equal bounds make an equality. A pattern is a pair of arrays,
    rows and columns, that never changes; entries at the same place add up. The Hessian's pattern
    names each symmetric pair once, in either triangle. Returned arrays belong to the caller.

    `pivots` is a hint for the linear algebra: equality rows, and for each a variable of its own
    on which it depends strongly.
    """

    x_start: Floats
    x_lower: Floats
    x_upper: Floats
    g_lower: Floats
    g_upper: Floats
    jacobian_pattern: tuple[Ints, Ints]
    hessian_pattern: tuple[Ints, Ints]
    pivots: tuple[Ints, Ints] | None = None

    @abc.abstractmethod
    def objective(self, x: Floats) -> float:
        """f(x)"""

    @abc.abstractmethod
    def gradient(self, x: Floats) -> Floats:
        """∇f(x)"""

    @abc.abstractmethod
    def constraints(self, x: Floats) -> Floats:
        """g(x)"""

    @abc.abstractmethod
    def jacobian(self, x: Floats) -> Floats:
        """The entries of ∂g/∂x, in the order of `jacobian_pattern`."""

    @abc.abstractmethod
    def hessian(self, x: Floats, weight: float, y: Floats) -> Floats:
        """The entries of weight·∇²f + Σ yᵢ·∇²gᵢ, in the order of `hessian_pattern`."""

    def convexifier(self, x: Floats, y: Floats) -> Floats:
        """A hint: a positive semidefinite matrix that cancels most of the negative curvature.

        Its entries are in the order of `hessian_pattern`. Adding it to the Hessian slows only the
        variables at fault, where a shift of the diagonal slows them all.
        """
        return np.zeros(len(self.hessian_pattern[0]))


@attrs.frozen(eq=False)
class Iterate:
    """A point and its multipliers, signed so that ∇f + Jᵀy + z = 0 at an optimum.

    A multiplier is positive at an upper bound and negative at a lower one. It is what the
    objective falls by when that bound rises by one.
    """

    x: Floats
    y: Floats
    z: Floats


@attrs.frozen(kw_only=True, eq=False)
class NlpResult:
    """How a minimisation ended, and the last iterate."""

    status: Status
    iterate: Iterate
    iterations: int
    message: str = ""
    history: Sequence[Mapping[str, float]] = ()

"""When a barrier method on a standard form may stop."""

from gridsolve.numerics.standard_form import LARGEST_SLOPE

_MOST_NEAR_MISSES = 3


class Convergence:
    """Ask once an iteration.

    Huge admittances or multipliers leave rounding errors that no step removes. So it is enough if
    the dual error stays within the tolerance relative to the objective's slope for a few steps.
    """

    def __init__(self, tolerance: float) -> None:
        self._tolerance, self._near_misses = tolerance, 0

    def is_feasible(self, infeasibility: float) -> bool:
        # Half the tolerance keeps a row's error within it in the problem's own formulas too.
        return 2 * infeasibility < self._tolerance

    def is_reached(
        self, infeasibility: float, dual_error: float, complementarity: float, eager: bool = True
    ) -> bool:
        """A method that is not `eager` takes those few steps even within the tolerance."""
        tolerance = self._tolerance
        is_close = complementarity < tolerance and dual_error < LARGEST_SLOPE * tolerance
        is_near = is_close and self.is_feasible(infeasibility)
        self._near_misses = self._near_misses + 1 if is_near else 0
        return self._near_misses > (0 if eager and dual_error < tolerance else _MOST_NEAR_MISSES)

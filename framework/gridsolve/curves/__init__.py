"""Cost curves, vectorised over units and shared by every problem kind."""

from gridsolve.curves.costs import Costs
from gridsolve.curves.piecewise import Segments

__all__ = ["Costs", "Segments"]

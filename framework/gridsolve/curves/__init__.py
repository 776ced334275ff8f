"""Cost curves, vectorised over units and shared by every problem kind."""

from gridsolve.curves.costs import Costs
from gridsolve.curves.farm import MeasuredSpeeds, WindFarm
from gridsolve.curves.piecewise import Segments
from gridsolve.curves.wind import WindCurves

__all__ = ["Costs", "MeasuredSpeeds", "Segments", "WindCurves", "WindFarm"]

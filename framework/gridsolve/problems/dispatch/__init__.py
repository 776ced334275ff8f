"""Economic dispatch: share a demand among units at least cost, as if all stood at one bus."""

from gridsolve.problems.dispatch.fitting import fit_loss_formula
from gridsolve.problems.dispatch.losses import LossFormula
from gridsolve.problems.dispatch.problem import Dispatch
from gridsolve.problems.dispatch.units import Units

__all__ = ["Dispatch", "LossFormula", "Units", "fit_loss_formula"]

"""The toolkit for solver authors. Everything here is per unit and indexed from 0."""

from gridsolve.numerics.grid import Grid
from gridsolve.numerics.nlp import Iterate, Nlp, NlpResult
from gridsolve.numerics.smooth import SmoothProblem, SmoothSolver

__all__ = ["Grid", "Iterate", "Nlp", "NlpResult", "SmoothProblem", "SmoothSolver"]

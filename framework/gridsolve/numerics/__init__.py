"""The toolkit for solver authors. Everything here is per unit and indexed from 0."""

from gridsolve.numerics.admittance import Admittance
from gridsolve.numerics.dc_model import DcModel
from gridsolve.numerics.flow_equations import FlowEquations, FlowPoint
from gridsolve.numerics.grid import Grid
from gridsolve.numerics.nlp import Iterate, Nlp, NlpResult
from gridsolve.numerics.schedule import Schedule
from gridsolve.numerics.smooth import SmoothProblem, SmoothSolver

__all__ = [
    "Admittance",
    "DcModel",
    "FlowEquations",
    "FlowPoint",
    "Grid",
    "Iterate",
    "Nlp",
    "NlpResult",
    "Schedule",
    "SmoothProblem",
    "SmoothSolver",
]

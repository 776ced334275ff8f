"""The toolkit for solver authors. Everything here is per unit and indexed from 0."""

from gridsolve.numerics.admittance import Admittance
from gridsolve.numerics.dc_model import DcModel
from gridsolve.numerics.elastic import Elastic, Give
from gridsolve.numerics.flow_equations import FlowEquations, FlowPoint
from gridsolve.numerics.grid import Grid
from gridsolve.numerics.nlp import Iterate, Nlp, NlpResult
from gridsolve.numerics.schedule import Schedule
from gridsolve.numerics.smooth import SmoothProblem, SmoothSolver
from gridsolve.numerics.stages import Restated, Stages

__all__ = [
    "Admittance",
    "DcModel",
    "Elastic",
    "FlowEquations",
    "FlowPoint",
    "Give",
    "Grid",
    "Iterate",
    "Nlp",
    "NlpResult",
    "Restated",
    "Schedule",
    "SmoothProblem",
    "SmoothSolver",
    "Stages",
]

"""The toolkit for solver authors. Everything here is per unit and indexed from 0."""

from gridsolve.numerics.admittance import Admittance
from gridsolve.numerics.convergence import Convergence
from gridsolve.numerics.dc_model import DcModel
from gridsolve.numerics.elastic import Elastic, Give
from gridsolve.numerics.flow_equations import FlowEquations, FlowPoint
from gridsolve.numerics.grid import Grid
from gridsolve.numerics.interior import longest_step, pushed_inside
from gridsolve.numerics.kkt import Kkt
from gridsolve.numerics.nlp import Iterate, Nlp, NlpResult
from gridsolve.numerics.schedule import Schedule
from gridsolve.numerics.smooth import SmoothProblem, SmoothSolver
from gridsolve.numerics.sparsity import Pattern
from gridsolve.numerics.stages import Restated, Stages
from gridsolve.numerics.standard_form import Linearisation, StandardForm

__all__ = [
    "Admittance",
    "Convergence",
    "DcModel",
    "Elastic",
    "FlowEquations",
    "FlowPoint",
    "Give",
    "Grid",
    "Iterate",
    "Kkt",
    "Linearisation",
    "Nlp",
    "NlpResult",
    "Pattern",
    "Restated",
    "Schedule",
    "SmoothProblem",
    "SmoothSolver",
    "Stages",
    "StandardForm",
    "longest_step",
    "pushed_inside",
]

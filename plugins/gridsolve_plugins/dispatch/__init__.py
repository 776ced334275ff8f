"""Economic dispatch, and six methods for it."""

from collections.abc import Callable

from gridsolve.plugin import hookimpl
from gridsolve.problems.dispatch import Dispatch
from gridsolve_plugins.dispatch.merit_order import MeritOrder
from gridsolve_plugins.dispatch.milp import Milp
from gridsolve_plugins.dispatch.pdipm import Pdipm
from gridsolve_plugins.dispatch.penalty_factors import PenaltyFactors
from gridsolve_plugins.dispatch.reduced_gradient import ReducedGradient
from gridsolve_plugins.dispatch.secant import Secant


@hookimpl
def register_problems(register: Callable[[type], None]) -> None:
    register(Dispatch)


@hookimpl
def register_solvers(register: Callable[[type], None]) -> None:
    for solver in (MeritOrder, Secant, Pdipm, PenaltyFactors, ReducedGradient, Milp):
        register(solver)

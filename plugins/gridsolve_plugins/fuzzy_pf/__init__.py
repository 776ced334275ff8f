"""Solvers of the fuzzy power flow."""

from collections.abc import Callable

from gridsolve.plugin import hookimpl
from gridsolve.problems.fuzzy_pf import FuzzyPowerFlow
from gridsolve_plugins.fuzzy_pf.dc import Dc
from gridsolve_plugins.fuzzy_pf.exact import Exact
from gridsolve_plugins.fuzzy_pf.linear import Linear, Multilinear


@hookimpl
def register_problems(register: Callable[[type], None]) -> None:
    register(FuzzyPowerFlow)


@hookimpl
def register_solvers(register: Callable[[type], None]) -> None:
    for solver in (Multilinear, Linear, Exact, Dc):
        register(solver)

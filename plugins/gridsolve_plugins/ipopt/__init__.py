"""Ipopt, as CasADi ships it: an independent method for cross-checks, and the peer of benchmarks."""

from collections.abc import Callable

from gridsolve.plugin import hookimpl
from gridsolve.problems.opf import Opf
from gridsolve_plugins.ipopt.solver import Ipopt


@hookimpl
def register_problems(register: Callable[[type], None]) -> None:
    register(Opf)


@hookimpl
def register_solvers(register: Callable[[type], None]) -> None:
    register(Ipopt)

"""The primal-dual interior-point method with a logarithmic barrier."""

from collections.abc import Callable

from gridsolve.plugin import hookimpl
from gridsolve.problems.dcopf import DcOpf
from gridsolve.problems.opf import Opf
from gridsolve_plugins.log_barrier.solver import LogBarrier


@hookimpl
def register_problems(register: Callable[[type], None]) -> None:
    register(Opf)
    register(DcOpf)


@hookimpl
def register_solvers(register: Callable[[type], None]) -> None:
    register(LogBarrier)

"""The power flow, by Newton's method or in the DC approximation."""

from collections.abc import Callable

from gridsolve.plugin import hookimpl
from gridsolve.problems.pf import PowerFlow
from gridsolve_plugins.power_flow.dc import Dc
from gridsolve_plugins.power_flow.newton import Newton


@hookimpl
def register_problems(register: Callable[[type], None]) -> None:
    register(PowerFlow)


@hookimpl
def register_solvers(register: Callable[[type], None]) -> None:
    register(Newton)
    register(Dc)

"""Siting a new unit, from the multipliers of the base OPF or by trying every candidate."""

from collections.abc import Callable

from gridsolve.plugin import hookimpl
from gridsolve.problems.siting import Siting
from gridsolve_plugins.siting.solvers import Exhaustive, Multipliers


@hookimpl
def register_problems(register: Callable[[type], None]) -> None:
    register(Siting)


@hookimpl
def register_solvers(register: Callable[[type], None]) -> None:
    register(Multipliers)
    register(Exhaustive)

"""The primal-dual interior/exterior-point method with Polyak's modified barrier."""

from collections.abc import Callable

from gridsolve.plugin import hookimpl
from gridsolve.problems.opf import Opf
from gridsolve_plugins.blm.solver import Blm


@hookimpl
def register_problems(register: Callable[[type], None]) -> None:
    register(Opf)


@hookimpl
def register_solvers(register: Callable[[type], None]) -> None:
    register(Blm)

"""The DC OPF as a linear program, by HiGHS."""

from collections.abc import Callable

from gridsolve.plugin import hookimpl
from gridsolve.problems.dcopf import DcOpf
from gridsolve_plugins.highs.solver import Highs

__all__ = ["Highs"]


@hookimpl
def register_problems(register: Callable[[type], None]) -> None:
    register(DcOpf)


@hookimpl
def register_solvers(register: Callable[[type], None]) -> None:
    register(Highs)

"""Fuzzy economic and environmental dispatch (DEAN)."""

from collections.abc import Callable

from gridsolve.plugin import hookimpl
from gridsolve.problems.dcopf import DcOpf
from gridsolve.problems.fuzzy_dispatch import FuzzyDispatch
from gridsolve_plugins.dean.solver import Dean

__all__ = ["Dean"]


@hookimpl
def register_problems(register: Callable[[type], None]) -> None:
    register(DcOpf)
    register(FuzzyDispatch)


@hookimpl
def register_solvers(register: Callable[[type], None]) -> None:
    register(Dean)

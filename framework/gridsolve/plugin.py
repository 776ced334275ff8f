"""What a plugin is made of: the hook marker, the interfaces, and the catalog of the others."""

from gridsolve._core.answer import Answer, Status
from gridsolve._core.catalog import Catalog, hookimpl, installed
from gridsolve._core.check import Assessment, Violation, point_column
from gridsolve._core.comparison import ComparisonRow
from gridsolve._core.interfaces import Case, CaseCollection, Formatter, Reader, Solver, StudyFolder
from gridsolve._core.mapping import map_work
from gridsolve._core.problem import NetworkProblem, Problem
from gridsolve._core.run import Run
from gridsolve._core.settings import structure
from gridsolve._core.solving import choose_solver, run_solver

__all__ = [
    "Answer",
    "Assessment",
    "Case",
    "CaseCollection",
    "Catalog",
    "ComparisonRow",
    "Formatter",
    "NetworkProblem",
    "Problem",
    "Reader",
    "Run",
    "Solver",
    "Status",
    "StudyFolder",
    "Violation",
    "choose_solver",
    "hookimpl",
    "installed",
    "map_work",
    "point_column",
    "run_solver",
    "structure",
]

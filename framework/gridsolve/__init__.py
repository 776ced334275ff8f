"""Power-system dispatch and optimal power flow, with pluggable solvers and checked answers."""

import logging

from gridsolve._core.answer import Status
from gridsolve._core.comparing import compare
from gridsolve._core.comparison import Comparison
from gridsolve._core.problem import Problem
from gridsolve._core.recheck import check
from gridsolve._core.run import Progress, Workspace
from gridsolve._core.scenarios.running import scenarios
from gridsolve._core.scenarios.summary import ScenarioSummary
from gridsolve._core.solution import Solution
from gridsolve._core.solving import solve
from gridsolve._core.study import load
from gridsolve.errors import InputError
from gridsolve.network import Network

__all__ = [
    "Comparison",
    "InputError",
    "Network",
    "Problem",
    "Progress",
    "ScenarioSummary",
    "Solution",
    "Status",
    "Workspace",
    "check",
    "compare",
    "load",
    "scenarios",
    "solve",
]

logging.getLogger("gridsolve").addHandler(logging.NullHandler())

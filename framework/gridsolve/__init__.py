"""Power-system dispatch and optimal power flow, with pluggable solvers and checked answers."""

import importlib
import logging
from typing import TYPE_CHECKING

from gridsolve._core.answer import Status
from gridsolve._core.comparison import Comparison
from gridsolve._core.problem import Problem
from gridsolve._core.recheck import check
from gridsolve._core.run import Progress, Workspace
from gridsolve._core.solution import Solution
from gridsolve._core.solving import solve
from gridsolve._core.study import load
from gridsolve.errors import InputError
from gridsolve.network import Network

# A program that only solves should not wait for these to load.
_ON_FIRST_USE = {
    "compare": "gridsolve._core.compare.running",
    "scenarios": "gridsolve._core.scenarios.running",
    "ScenarioSummary": "gridsolve._core.scenarios.summary",
}

if TYPE_CHECKING:
    from gridsolve._core.compare.running import compare
    from gridsolve._core.scenarios.running import scenarios
    from gridsolve._core.scenarios.summary import ScenarioSummary
else:

    def __getattr__(name):
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module 'gridsolve' has no attribute '{name}'")
        return getattr(importlib.import_module(_ON_FIRST_USE[name]), name)

    def __dir__():
        return sorted({*globals(), *_ON_FIRST_USE})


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

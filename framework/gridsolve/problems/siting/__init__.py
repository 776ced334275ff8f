"""Where to build a unit."""

from gridsolve.problems.siting.problem import Siting
from gridsolve.problems.siting.unit import NewUnit

__all__ = ["NewUnit", "Siting"]

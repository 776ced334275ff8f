"""The power flow with fuzzy loads and generation."""

from gridsolve.problems.fuzzy_pf.keys import FuzzyGenerator, FuzzyLoad, Spread
from gridsolve.problems.fuzzy_pf.problem import FuzzyPowerFlow

__all__ = ["FuzzyGenerator", "FuzzyLoad", "FuzzyPowerFlow", "Spread"]

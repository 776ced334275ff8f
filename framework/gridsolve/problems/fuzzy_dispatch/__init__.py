"""Dispatch under limits that may be stretched."""

from gridsolve.problems.fuzzy_dispatch.problem import FuzzyDispatch

__all__ = ["FuzzyDispatch"]

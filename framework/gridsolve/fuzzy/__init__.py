"""Trapezoidal fuzzy numbers, interval arithmetic on their cuts, and their reading in words."""

from gridsolve.fuzzy.interval import Interval
from gridsolve.fuzzy.linguistic import TERMS, from_term, in_words, term_memberships
from gridsolve.fuzzy.number import FuzzyNumber

__all__ = ["TERMS", "FuzzyNumber", "Interval", "from_term", "in_words", "term_memberships"]

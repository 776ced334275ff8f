"""From words to fuzzy numbers and back."""

import math

import numpy as np

from gridsolve.columns import Bools, Floats
from gridsolve.errors import InputError, suggestion
from gridsolve.fuzzy.number import FuzzyNumber

TERMS = ("none", "little", "some", "much", "maximal")

# The levels at which each term cuts the base triangle, for its support and for its core.
_LEVELS = np.array([(1.0, 1.0), (0.7, 0.9), (0.4, 0.6), (0.1, 0.3), (0.0, 0.0)])
# A neighbouring term is named too if it has this share of the best term's membership.
_RUNNER_UP = 1 / 3
# A support narrower than this share of the value is rounding error.
_CRISP = 1e-9


def from_term(base: FuzzyNumber, term: str) -> FuzzyNumber:
    """A base triangle under one of the `TERMS`: from its peak alone to its whole width."""
    if term not in TERMS:
        raise InputError(f"{term!r} is not a term of uncertainty{suggestion(str(term), TERMS)}")
    support, core = _LEVELS[TERMS.index(term)]
    return FuzzyNumber.from_cuts(base.cut(support), base.cut(core))


def term_memberships(number: FuzzyNumber) -> Floats:
    """How well each of the `TERMS` fits, along a new last axis. The five add up to 1.

    The base triangle is taken to span the support, so the terms tell how much of the support is
    fully possible, not how wide it is.
    """
    crisp = _is_crisp(number)
    filled = number.cut(1).width / np.where(crisp, 1, number.cut(0).width)
    levels = np.stack([crisp, np.where(crisp, 1, 1 - filled)], axis=-1)
    squared_distance = np.sum((levels[..., None, :] - _LEVELS) ** 2, axis=-1)
    # Membership of term i = 1 / Σj (d_i / d_j)².
    nearness = 1 / np.maximum(squared_distance, 1e-300)
    return np.asarray(nearness / nearness.sum(axis=-1, keepdims=True))


def in_words(number: FuzzyNumber, unit: str = "") -> str:
    """One number as in "about 81.0 MW, with much to maximal uncertainty between 78.3 and 83.7"."""
    if number.corners.ndim != 1:
        raise InputError("in_words takes one fuzzy number; pick it by its index")
    if np.isnan(number.corners).any():
        return "not computed"
    centre, unit = float(number.centre), f" {unit}".rstrip()
    if _is_crisp(number):
        return f"{round(centre, 9):z.6g}{unit}, with no uncertainty"
    fit = term_memberships(number).round(9)
    best, second = np.argsort(-fit, kind="stable")[:2]
    named = [best, second] if fit[second] >= _RUNNER_UP * fit[best] else [best]
    terms = " to ".join(TERMS[term] for term in sorted(named))
    low, high = number.corners[[0, 3]]
    style = f"z.{max(1 - math.floor(math.log10(high - low)), 0)}f"
    return (
        f"about {centre:{style}}{unit}, with {terms} uncertainty "
        f"between {low:{style}} and {high:{style}}"
    )


def _is_crisp(number: FuzzyNumber) -> Bools:
    return np.asarray(number.cut(0).width <= _CRISP * np.maximum(np.abs(number.centre), 1))

"""Put a mixed-integer linear program together from sums and piecewise-linear curves."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridsolve.columns import Floats, Ints
from gridsolve_plugins.dispatch.underestimate import Pieces


class Sum(NamedTuple):
    """`constant + Σ factors·variables`"""

    constant: float
    variables: Ints
    factors: Floats


class Placed(NamedTuple):
    """A curve in the program: its argument, its value, and the binaries that order its pieces."""

    argument: Sum
    value: Sum
    binaries: Ints


class Program:
    """Collects variables that start at 0, and rows."""

    def __init__(self) -> None:
        self.upper: list[float] = []
        self.integer: list[bool] = []
        self.rows: list[tuple[Sum, float, float]] = []

    def variables(self, upper: Floats, integer: bool = False) -> Ints:
        self.upper.extend(upper)
        self.integer.extend([integer] * len(upper))
        return np.arange(len(self.upper) - len(upper), len(self.upper))

    def require(self, total: Sum, lower: float = -np.inf, upper: float = np.inf) -> None:
        self.rows.append((total, lower - total.constant, upper - total.constant))

    def at_most(self, smaller: int, larger: int, times: float = 1.0, share: float = 1.0) -> None:
        """`share·smaller ≤ times·larger`"""
        self.require(Sum(0.0, np.array([smaller, larger]), np.array([share, -times])), upper=0)

    def place(self, pieces: Pieces) -> Placed:
        """The incremental model. Where slopes rise, pieces fill in order of their own accord.

        So a binary stands only where they fall, or at a jump over outputs that are ruled out:
        all pieces before it are full, or all after it are empty.
        """
        start, value, width, slope = pieces
        jump, step = np.diff(start) - width[:-1], np.diff(value) - (slope * width)[:-1]
        breaks = (jump > 1e-7) | (np.diff(slope) * np.maximum(width[1:], width[:-1]) < -1e-9)
        fills, binaries = self.variables(width), self.variables(np.ones(breaks.sum()), integer=True)
        for fill, size, run in zip(fills, width, np.append(0, np.cumsum(breaks)), strict=True):
            if run > 0:
                self.at_most(fill, binaries[run - 1], size)
            if run < len(binaries):
                self.at_most(binaries[run], fill, share=size)
        for earlier, later in itertools.pairwise(binaries):
            self.at_most(later, earlier)
        both = np.append(fills, binaries)
        return Placed(
            Sum(start[0], both, np.append(np.ones(len(fills)), jump[breaks])),
            Sum(value[0], both, np.append(slope, step[breaks])),
            binaries,
        )

    def matrix(self, sums: list[Sum]) -> sparse.csr_array:
        rows = np.repeat(np.arange(len(sums)), [len(each.variables) for each in sums])
        whole = combined(np.ones(len(sums)), sums)
        shape = len(sums), len(self.upper)
        return sparse.csr_array((whole.factors, (rows, whole.variables)), shape=shape)


def combined(weights: Floats, sums: list[Sum]) -> Sum:
    return Sum(
        float(weights @ [each.constant for each in sums]),
        np.concatenate([each.variables for each in sums]),
        np.concatenate([w * each.factors for w, each in zip(weights, sums, strict=True)]),
    )

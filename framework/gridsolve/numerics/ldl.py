"""A sparse LDLᵀ factorisation whose pattern and ordering are worked out once."""

import numpy as np
import qdldl
from scipy import sparse

from gridsolve.columns import Floats, Ints
from gridsolve.numerics.sparsity import Pattern

_MIX = 0.1


class _Blocks:
    """The upper triangle, by columns, of a symmetric pattern of full blocks.

    Group g has `widths[g]` unknowns from `starts[g]` on, and the entries join groups.
    """

    def __init__(self, widths: Ints, one: Ints, other: Ints) -> None:
        groups = np.arange(len(widths))
        left, right = np.minimum(one, other), np.maximum(one, other)
        pattern = Pattern(np.append(right, groups), np.append(left, groups), (len(groups),) * 2)
        self.of_entries = pattern.slots[: len(one)]
        self.starts: Ints = np.cumsum(widths) - widths
        # The blocks of a column of groups, one above the other, as a list of rows.
        heights = widths[pattern.columns]
        ends = np.cumsum(heights)
        block = np.repeat(np.arange(len(heights)), heights)
        base = self.starts[pattern.columns] - (ends - heights)
        tops = (ends - heights)[pattern.starts[:-1]]
        self._lift = -base - tops[pattern.rows]
        # Each column takes that list down to its own diagonal.
        column, group = np.arange(widths.sum()), np.repeat(groups, widths)
        lengths = column + self._lift[pattern.starts[1:] - 1][group] + 1
        self._tops = np.append(0, np.cumsum(lengths))
        listed = np.arange(self._tops[-1]) + np.repeat(tops[group] - self._tops[:-1], lengths)
        self.of_slots = block[listed]
        self._rows = listed + base[self.of_slots]

    def identity(self) -> sparse.csc_matrix:
        """qdldl would convert any other class at each factorisation."""
        values, size = np.zeros(len(self._rows)), len(self._tops) - 1
        values[self._tops[1:] - 1] = 1
        return sparse.csc_matrix((values, self._rows, self._tops), shape=(size, size))

    def slots(self, block: Ints, one: Ints, other: Ints) -> Ints:
        """Where the entries between these unknowns stand, given the block that each lies in."""
        return np.asarray(
            self._tops[np.maximum(one, other)] + np.minimum(one, other) + self._lift[block]
        )


class Ldl:
    """Factorises the symmetric matrices with entries at (`rows`, `columns`), without pivoting.

    `pairs` names unknowns to eliminate together, the first of each pair first. For a variable and
    an equality that depends on it, that stands in for a 2×2 pivot: on its own the equality's
    pivot would be no more than the regularisation. The ordering cannot be dictated to qdldl, but
    its minimum-degree rule keeps unknowns together that have the same pattern. So the two get the
    union of their patterns, after which they may also trade places. A variable without curvature
    would still give a tiny pivot, so each pair's axes are sheared: that keeps the inertia, and
    adds a share of the entry between the two to the first one's diagonal.

    `entry_slots` and `diagonal_slots` are places among the values that `factorise` takes.
    """

    def __init__(self, size: int, rows: Ints, columns: Ints, pairs: tuple[Ints, Ints]) -> None:
        self._first, self._second = first, second = pairs
        is_leader = np.ones(size, bool)
        is_leader[second] = False
        group = np.cumsum(is_leader) - 1
        group[second] = group[first]
        blocks = _Blocks(np.bincount(group), group[rows], group[columns])
        self._upper = blocks.identity()
        self._solver = qdldl.Solver(self._upper, upper=True)

        turn = np.argsort(self._solver.factors()[2])
        paired = blocks.starts[group[first]]
        is_swapped = np.zeros(len(blocks.starts), bool)
        is_swapped[group[first]] = turn[paired] > turn[paired + 1]
        self._place = blocks.starts[group] + (is_swapped[group] ^ ~is_leader)
        self._unknown = np.argsort(self._place)
        self.entry_slots = blocks.slots(blocks.of_entries, self._place[rows], self._place[columns])
        self.diagonal_slots: Ints = (self._upper.indptr[1:] - 1)[self._place].astype(np.intp)
        self.slot_count: int = self._upper.nnz
        self._mixing = self._mixing_of_values(blocks)

    def _mixing_of_values(self, blocks: _Blocks) -> sparse.coo_array:
        """K ↦ MᵀKM − K, where M adds each first unknown to its second, as a map of the values."""
        upper = self._upper
        partner = np.full(upper.shape[0], -1)
        partner[self._place[self._first]] = self._place[self._second]
        at, of = upper.indices, np.repeat(np.arange(upper.shape[0]), np.diff(upper.indptr))
        beside, below = partner[at], partner[of]
        targets, sources, factors = [], [], []
        for rows, columns, factor in (
            (beside, of, _MIX),
            (at, below, _MIX),
            (beside, below, _MIX**2),
        ):
            target = np.flatnonzero((rows >= 0) & (columns >= 0))
            targets.append(target)
            sources.append(blocks.slots(blocks.of_slots[target], rows[target], columns[target]))
            factors.append(np.full(len(target), factor))
        places = np.concatenate(targets), np.concatenate(sources)
        return sparse.coo_array((np.concatenate(factors), places), shape=(upper.nnz, upper.nnz))

    def factorise(self, values: Floats) -> int | None:
        """The number of negative eigenvalues, or None if a pivot is zero or not finite."""
        self._upper.data = values + self._mixing @ values
        self._solver.update(self._upper, upper=True)
        pivots = self._solver.factors()[1]
        return int((pivots < 0).sum()) if np.isfinite(pivots).all() and pivots.all() else None

    def solve(self, right: Floats) -> Floats:
        mixed = right.copy()
        mixed[self._first] += _MIX * right[self._second]
        solved: Floats = self._solver.solve(mixed[self._unknown])[self._place]
        solved[self._second] += _MIX * solved[self._first]
        return solved

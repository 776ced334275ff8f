"""A sparse LDLᵀ factorisation whose pattern and ordering are worked out once."""

import numpy as np
import qdldl
from scipy import sparse

from gridsolve.columns import Floats, Ints

_MIX = 0.1


class Ldl:
    """Factorises the symmetric matrices with entries at (`rows`, `columns`), without pivoting.

    `pairs` names unknowns to eliminate together, the first of each pair first. For a variable and
    an equality that depends on it, that stands in for a 2×2 pivot: on its own the equality's
    pivot would be no more than the regularisation. The ordering cannot be dictated to qdldl, but
    its minimum-degree rule keeps unknowns together that have the same pattern. So the two get the
    union of their patterns, after which they may also trade places. A variable without curvature
    would still give a tiny pivot, so each pair's axes are sheared: that keeps the inertia, and
    adds a share of the entry between the two to the first one's diagonal.
    """

    def __init__(self, size: int, rows: Ints, columns: Ints, pairs: tuple[Ints, Ints]) -> None:
        first, second = pairs
        everything = np.arange(size)
        leader = everything.copy()
        leader[second] = first
        member = sparse.csr_array((np.ones(size, bool), (everything, leader)), shape=(size, size))
        ends = leader[np.append(rows, everything)], leader[np.append(columns, everything)]
        groups = sparse.csr_array((np.ones(len(ends[0]), bool), ends), shape=(size, size))
        upper = sparse.triu(member @ (groups + groups.T) @ member.T, format="csc").astype(float)
        upper.sort_indices()
        upper.data[:] = 0
        upper.data[upper.indptr[1:] - 1] = 1
        self._upper = upper
        self._solver = qdldl.Solver(upper, upper=True)

        turn = np.argsort(self._solver.factors()[2])
        late = turn[first] > turn[second]
        self._place = everything.copy()
        self._place[first[late]], self._place[second[late]] = second[late], first[late]
        self.diagonal_slots: Ints = (upper.indptr[1:] - 1)[self._place].astype(np.intp)
        self.slot_count: int = upper.nnz
        self._first, self._second = first, second
        self._mixing = self._mixing_of_values()

    def _mixing_of_values(self) -> sparse.coo_array:
        """K ↦ MᵀKM, where M adds each first unknown to its second, as a map of the values."""
        upper = self._upper
        partner = np.full(upper.shape[0], -1)
        partner[self._first] = self._second
        at = self._place[upper.indices]
        of = self._place[np.repeat(np.arange(upper.shape[0]), np.diff(upper.indptr))]
        targets, sources, factors = [], [], []
        for rows, columns, factor in (
            (partner[at], of, _MIX),
            (at, partner[of], _MIX),
            (partner[at], partner[of], _MIX**2),
        ):
            targets.append(np.flatnonzero((rows >= 0) & (columns >= 0)))
            sources.append(self.slots(rows[targets[-1]], columns[targets[-1]]))
            factors.append(np.full(len(targets[-1]), factor))
        places = np.concatenate(targets), np.concatenate(sources)
        return sparse.coo_array((np.concatenate(factors), places), shape=(upper.nnz, upper.nnz))

    def slots(self, rows: Ints, columns: Ints) -> Ints:
        """Where these entries stand among the values that `factorise` takes."""
        if len(rows) == 0:
            return np.empty(0, np.intp)
        upper, at, of = self._upper, self._place[rows], self._place[columns]
        numbered = sparse.csr_array(
            (np.arange(upper.nnz), upper.indices, upper.indptr), upper.shape
        )
        return np.asarray(numbered[np.maximum(at, of), np.minimum(at, of)])

    def factorise(self, values: Floats) -> int | None:
        """The number of negative eigenvalues, or None if a pivot is zero or not finite."""
        self._upper.data = values + self._mixing @ values
        self._solver.update(self._upper, upper=True)
        pivots = self._solver.factors()[1]
        return int((pivots < 0).sum()) if np.isfinite(pivots).all() and pivots.all() else None

    def solve(self, right: Floats) -> Floats:
        mixed = right.copy()
        mixed[self._first] += _MIX * right[self._second]
        solved: Floats = self._solver.solve(mixed[self._place])[self._place]
        solved[self._second] += _MIX * solved[self._first]
        return solved

"""A sparsity pattern that is worked out once and filled many times."""

import copy

import numpy as np
from scipy import sparse

from gridsolve.columns import Floats, Ints


class Pattern:
    """The distinct places among some entries, row by row. `slots` has each entry's place."""

    def __init__(self, rows: Ints, columns: Ints, shape: tuple[int, int]) -> None:
        self._template = sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), shape=shape)
        self._transposed = self._template.T
        self.starts: Ints = self._template.indptr
        self.columns: Ints = self._template.indices
        self.rows: Ints = np.repeat(np.arange(shape[0]), np.diff(self.starts))
        numbered = self.matrix(np.arange(len(self.rows)))
        self.slots: Ints = np.asarray(numbered[rows, columns] if len(rows) else rows, np.intp)

    def sum(self, entries: Floats) -> Floats:
        """One value a slot, from one an entry."""
        return np.bincount(self.slots, entries, len(self.rows)).astype(float, copy=False)

    def matrix(self, values: Floats | Ints) -> sparse.csr_array:
        return _filled(self._template, values)

    def transposed(self, values: Floats) -> sparse.csc_array:
        return _filled(self._transposed, values)


def _filled(template: sparse.sparray, values: Floats | Ints) -> sparse.sparray:
    """A shallow copy skips the constructor's checks of the indices."""
    matrix = copy.copy(template)
    matrix.data = values
    return matrix

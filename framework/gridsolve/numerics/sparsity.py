"""A sparsity pattern that is worked out once and filled many times."""

import numpy as np
from scipy import sparse

from gridsolve.columns import Floats, Ints


class Pattern:
    """The distinct places among some entries, row by row. `slots` has each entry's place."""

    def __init__(self, rows: Ints, columns: Ints, shape: tuple[int, int]) -> None:
        self._template = sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), shape=shape)
        self.starts: Ints = self._template.indptr
        self.columns: Ints = self._template.indices
        self.rows: Ints = np.repeat(np.arange(shape[0]), np.diff(self.starts))
        self.slots = self.find(rows, columns)

    def find(self, rows: Ints, columns: Ints) -> Ints:
        """The slots of entries that lie in the pattern."""
        if len(rows) == 0:
            return np.empty(0, np.intp)
        return np.asarray(self.matrix(np.arange(len(self.rows)))[rows, columns])

    def sum(self, entries: Floats) -> Floats:
        """One value a slot, from one an entry."""
        return np.bincount(self.slots, entries, len(self.rows)).astype(float, copy=False)

    def matrix(self, values: Floats | Ints) -> sparse.csr_array:
        return sparse.csr_array((values, self.columns, self.starts), shape=self._template.shape)

"""The admittance matrices of a grid."""

import functools

import attrs
import numpy as np
import qdldl
from scipy import sparse

from gridsolve.columns import Complexes, Ints
from gridsolve.numerics.grid import Grid


@attrs.frozen(eq=False, kw_only=True)
class Admittance:
    """Matrices that turn bus voltages into currents.

    `bus` gives what each bus sends into its branches and its shunt, and always stores its
    diagonal. `from_end` and `to_end` give what enters each branch.
    """

    bus: sparse.csr_array
    _ends: Ints
    _blocks: Complexes

    @classmethod
    def of(cls, grid: Grid) -> "Admittance":
        ratio = grid.tap * np.exp(1j * grid.shift)
        own = grid.series + 0.5j * grid.charging
        blocks = np.array(
            [[own / grid.tap**2, -grid.series / ratio.conj()], [-grid.series / ratio, own]]
        )
        ends, buses = np.array([grid.from_bus, grid.to_bus]), np.arange(grid.bus_count)
        rows, columns = (np.append(ends[pick], buses) for pick in ([0, 0, 1, 1], [0, 1, 0, 1]))
        bus = sparse.csr_array(
            (np.append(blocks, grid.shunt), (rows, columns)), shape=(len(buses), len(buses))
        )
        return cls(bus=bus, ends=ends, blocks=blocks)

    @functools.cached_property
    def from_end(self) -> sparse.csr_array:
        return self._end(0)

    @functools.cached_property
    def to_end(self) -> sparse.csr_array:
        return self._end(1)

    def _end(self, side: int) -> sparse.csr_array:
        count = self._ends.shape[1]
        place = np.tile(np.arange(count), 2), self._ends.ravel()
        shape = count, self.bus.shape[1]
        return sparse.csr_array((self._blocks[side].ravel(), place), shape=shape)

    @functools.cached_property
    def entry_rows(self) -> Ints:
        """The row of each stored entry of `bus`."""
        return np.repeat(np.arange(self.bus.shape[0]), np.diff(self.bus.indptr))

    @functools.cached_property
    def order(self) -> Ints:
        """The buses in an order of elimination that fills in little (minimum degree)."""
        bus = self.bus
        # qdldl orders only what it can factorise: give it the pattern with a dominant diagonal.
        values = np.where(self.entry_rows == bus.indices, float(bus.shape[0]), 1.0)
        pattern = sparse.csc_array((values, bus.indices, bus.indptr), shape=bus.shape)
        return np.asarray(qdldl.Solver(pattern).factors()[2], dtype=np.intp)

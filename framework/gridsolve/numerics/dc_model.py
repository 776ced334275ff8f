"""The DC model of a grid: MATPOWER's, with susceptance 1/(x·tap)."""

from collections.abc import Callable

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridsolve.columns import Floats
from gridsolve.network import Network
from gridsolve.numerics.grid import Grid
from gridsolve.numerics.schedule import Schedule


@attrs.frozen(eq=False, kw_only=True)
class DcModel:
    """Flows are `susceptance · (incidence @ va − shift)`, and buses send `incidence.T @ flows`.

    `incidence` has a row a branch, with 1 at its from bus and −1 at its to bus. A shunt is a load
    of `grid.shunt.real`.
    """

    incidence: sparse.csr_array
    susceptance: Floats
    shift: Floats

    @staticmethod
    def obstacle(network: Network) -> str | None:
        """Why the network has no DC model, for a solver's `declines`, or None."""
        rows = np.flatnonzero(network.topology.live_branch & (network.branches.x_pu == 0))
        if rows.size == 0:
            return None
        return f"the DC model needs a reactance, and {network.branches.label(rows[0])} has none"

    @classmethod
    def of(cls, grid: Grid, susceptance: Floats | None = None) -> "DcModel":
        count = len(grid.branch_rows)
        place = np.tile(np.arange(count), 2), np.append(grid.from_bus, grid.to_bus)
        signs = np.repeat([1.0, -1.0], count)
        if susceptance is None:
            susceptance = 1 / (grid.network.branches.x_pu[grid.branch_rows] * grid.tap)
        return cls(
            incidence=sparse.csr_array((signs, place), shape=(count, grid.bus_count)),
            susceptance=susceptance,
            shift=grid.shift,
        )

    def flows(self, va: Floats) -> Floats:
        return np.asarray(self.susceptance * (self.incidence @ va - self.shift))

    def flow_matrix(self) -> sparse.csr_array:
        """The change of the flows with the angles."""
        return sparse.diags_array(self.susceptance) @ self.incidence

    def bus_matrix(self) -> sparse.csr_array:
        """The change of what the buses send with the angles."""
        return sparse.csr_array(self.incidence.T @ self.flow_matrix())

    def linearised(self, schedule: Schedule) -> Callable[[Floats], tuple[Floats, Floats]]:
        """Factorise once, for any number of solves.

        The function returned takes changes of the injections, a row a bus and a column a case,
        and gives the changes of `va` and the imbalances. Reactances that cancel each other raise
        `numpy.linalg.LinAlgError`.
        """
        free = np.delete(np.arange(schedule.grid.bus_count), schedule.reference)
        matrix = sparse.hstack([self.bus_matrix()[:, free], -schedule.bus_shares()], format="csc")
        try:
            factors = splu(matrix, relax=1, panel_size=1)
        except RuntimeError:
            raise np.linalg.LinAlgError("the DC susceptance matrix is singular") from None

        def respond(change: Floats) -> tuple[Floats, Floats]:
            step, d_va = factors.solve(change), np.zeros(change.shape)
            d_va[free] = step[: len(free)]
            return d_va, step[len(free) :]

        return respond

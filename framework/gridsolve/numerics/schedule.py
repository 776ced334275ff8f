"""What a power flow is told: outputs, set-points, references, and who covers the imbalance."""

import attrs
import numpy as np
from scipy import sparse

from gridsolve.columns import Bools, Complexes, Floats, Ints, side_by_side, sums_at
from gridsolve.network import BusType
from gridsolve.numerics.grid import Grid


@attrs.frozen(eq=False, kw_only=True)
class Schedule:
    """The givens of a power flow on a grid, with MATPOWER's meaning.

    `regulated` buses hold `vm`, and the buses numbered in `reference` hold `va`; elsewhere the two
    are the file's guess. Each reference has an unknown imbalance, and a source gives
    `output + share · imbalance[slack]`. Outputs and demand may be stacks of scenarios.
    """

    grid: Grid
    output: Complexes
    share: Floats
    slack: Ints
    reference: Ints
    regulated: Bools
    vm: Floats
    va: Floats

    @classmethod
    def of(cls, grid: Grid, participation: Floats | None = None) -> "Schedule":
        """`participation` has a weight for each row of the generator table.

        An island without any weight leaves its imbalance to the first unit of each slack bus.
        """
        network, at = grid.network, grid.source_bus
        buses, units, links = network.buses, network.generators, network.dc_lines
        unit, link = grid.generator_rows, grid.dc_line_rows
        output = (
            (units.p_mw + 1j * units.q_mvar)[..., unit],
            (-links.p_mw + 1j * links.q_from_mvar)[link],
            (links.delivered_mw(links.p_mw) + 1j * links.q_to_mvar)[link],
        )
        set_point = np.concatenate(
            [units.vm_pu[unit], links.vm_from_pu[link], links.vm_to_pu[link]]
        )
        regulated = grid.reference.copy()
        regulated[at[buses.type[grid.bus_rows[at]] != BusType.PQ]] = True
        regulated[at[len(unit) :]] = True
        vm = buses.vm_pu[grid.bus_rows]
        # Where the sources of a bus disagree, the last one has its way.
        vm[at[regulated[at]]] = set_point[regulated[at]]
        share, slack, reference = _sharing(grid, participation)
        return cls(
            grid=grid,
            output=side_by_side(*output) / network.base_mva,
            share=share,
            slack=slack,
            reference=reference,
            regulated=regulated,
            vm=vm,
            va=np.radians(buses.va_deg[grid.bus_rows]),
        )

    @property
    def injection(self) -> Complexes:
        """Scheduled output less demand at each bus. Shunts are not in it."""
        output: Complexes = sums_at(self.grid.source_bus, self.output, self.grid.bus_count)
        return output - self.grid.demand

    def at_buses(self, values: Floats) -> Floats:
        """The sum over the sources of each bus."""
        return sums_at(self.grid.source_bus, values, self.grid.bus_count)

    def bus_shares(self) -> sparse.csr_array:
        """The matrix that turns the imbalances into active injections."""
        sharing = np.flatnonzero(self.share)
        place = self.grid.source_bus[sharing], self.slack[sharing]
        shape = self.grid.bus_count, len(self.reference)
        return sparse.csr_array((self.share[sharing], place), shape=shape)

    def active_output(self, imbalance: Floats) -> Floats:
        return self.output.real + self.share * imbalance[..., self.slack]

    def reactive_output(self, supplied: Floats) -> Floats:
        """Split what a regulated bus supplies so that its sources are equally far up their range.

        As in MATPOWER, an infinite limit counts as the size of the bus's supply plus that of its
        finite limits, and sources without any range share equally.
        """
        grid, at = self.grid, self.grid.source_bus
        limits = np.array([grid.q_min, grid.q_max])
        finite = np.where(np.isfinite(limits), abs(limits), 0).sum(axis=0)
        proxy = (abs(supplied) + self.at_buses(finite))[..., at]
        low, high = np.maximum(grid.q_min, -proxy), np.minimum(grid.q_max, proxy)
        weight = np.where(self.at_buses(high - low)[..., at] > 0, high - low, 1.0)
        per_weight = (supplied - self.at_buses(low))[..., at] / self.at_buses(weight)[..., at]
        split = low + weight * per_weight
        return np.where(self.regulated[at], split, self.output.imag)


def _sharing(grid: Grid, participation: Floats | None) -> tuple[Floats, Ints, Ints]:
    """Each source's share, the imbalance that it is a share of, and the reference buses."""
    at, units = grid.source_bus, len(grid.generator_rows)
    island = grid.network.topology.island[grid.bus_rows]
    reference = np.flatnonzero(grid.reference)
    share, owner = np.zeros(len(at)), at.copy()
    first = np.unique(at[:units], return_index=True)[1]
    share[first] = grid.reference[at[first]]
    if participation is None and len(at) == units:
        return share, np.searchsorted(reference, owner) * (share != 0), reference

    leader = np.zeros(island.max() + 1, dtype=int)
    leader[island[reference[::-1]]] = reference[::-1]
    if participation is not None:
        weight, home = participation[grid.generator_rows], island[at[:units]]
        total = np.bincount(home, weight, len(leader))
        shared = np.flatnonzero(total[home] > 0)
        share[shared], owner[shared] = weight[shared] / total[home[shared]], leader[home[shared]]
        # One imbalance leaves room for only one fixed angle.
        reference = reference[(total[island[reference]] == 0) | np.isin(reference, leader)]

    # An island without a generator is balanced by a DC line from one that is balanced already.
    balanced = np.isin(np.arange(len(leader)), island[at[:units]])
    ends = np.arange(units, len(at)).reshape(2, -1)
    delivered = 1 - grid.network.dc_lines.loss_share[grid.dc_line_rows]
    while (feeders := np.flatnonzero(balanced[island[at[ends]]].sum(axis=0) == 1)).size:
        pair = ends[:, feeders[0]]
        (fed,) = (side for side in island[at[pair]] if not balanced[side])
        share[pair], owner[pair], balanced[fed] = (-1, delivered[feeders[0]]), leader[fed], True
    return share, np.searchsorted(reference, owner) * (share != 0), reference

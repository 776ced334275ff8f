"""Which parts of a network are live, its islands, and their reference buses."""

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridsolve.columns import Bools, Ints
from gridsolve.errors import InputError
from gridsolve.network.naming import name_buses
from gridsolve.network.tables import Branches, Buses, BusType, DcLines, Generators


@attrs.frozen(eq=False, kw_only=True)
class Topology:
    """Masks with one entry a row of the network's tables, and bus ids turned into bus rows.

    A bus is live if its island has a generator or a DC line that one feeds. `cut_off` marks the
    buses that are not live though nobody declared them isolated.
    """

    bus_ids: Ints
    generator_bus: Ints
    from_bus: Ints
    to_bus: Ints
    dc_from_bus: Ints
    dc_to_bus: Ints
    live_bus: Bools
    live_generator: Bools
    live_branch: Bools
    live_dc_line: Bools
    cut_off: Bools
    island: Ints
    reference: Bools
    warnings: tuple[str, ...]

    @classmethod
    def of(
        cls, buses: Buses, generators: Generators, branches: Branches, dc_lines: DcLines
    ) -> "Topology":
        at, start, end, dc_start, dc_end = (
            _rows(buses.id, ids)
            for ids in (
                generators.bus,
                branches.from_bus,
                branches.to_bus,
                dc_lines.from_bus,
                dc_lines.to_bus,
            )
        )
        present = buses.type != BusType.ISOLATED
        running = generators.in_service & present[at]
        closed = branches.in_service & present[start] & present[end]
        linked = dc_lines.in_service & present[dc_start] & present[dc_end]
        island = _components(len(buses), start[closed], end[closed])
        region = _components(island.max() + 1, island[dc_start[linked]], island[dc_end[linked]])
        live = np.isin(region[island], region[island[at[running]]])

        capacity = np.full(len(buses), -np.inf)
        np.maximum.at(capacity, at[running], generators.p_max_mw[running])
        declared = (buses.type == BusType.SLACK) & (capacity > -np.inf)
        terminal = np.isin(np.arange(len(buses)), [dc_start[linked], dc_end[linked]])
        # An island's first bus in this order is its reference, unless it has a slack.
        order = np.lexsort((~terminal, -capacity, buses.type == BusType.PQ, capacity == -np.inf))
        order = order[live[order] & ~np.isin(island[order], island[declared])]
        chosen = np.zeros(len(buses), dtype=bool)
        chosen[order[np.unique(island[order], return_index=True)[1]]] = True
        return cls(
            bus_ids=buses.id,
            generator_bus=at,
            from_bus=start,
            to_bus=end,
            dc_from_bus=dc_start,
            dc_to_bus=dc_end,
            live_bus=live,
            live_generator=running,
            live_branch=closed & live[start],
            live_dc_line=linked & live[dc_start],
            cut_off=present & ~live,
            island=island,
            reference=declared | chosen,
            warnings=_warnings(buses, chosen, live),
        )

    def bus_rows(self, ids: ArrayLike) -> Ints:
        """The rows of the buses with these ids. An unknown id is an InputError."""
        wanted = np.asarray(ids)
        unknown = ~np.isin(wanted, self.bus_ids)
        if unknown.any():
            raise InputError(f"the network has no {name_buses(wanted[unknown])}")
        return _rows(self.bus_ids, wanted)


def _rows(known: Ints, wanted: Ints) -> Ints:
    order = np.argsort(known, kind="stable")
    return order[np.searchsorted(known[order], wanted)]


def _components(count: int, start: Ints, end: Ints) -> Ints:
    if len(start) == 0:
        return np.arange(count)
    graph = sparse.coo_array((np.ones(len(start)), (start, end)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1])


def _warnings(buses: Buses, chosen: Bools, live: Bools) -> tuple[str, ...]:
    warnings = []
    if chosen.any():
        warnings.append(
            "an island has no slack bus with a generator in service; "
            f"using {name_buses(buses.id[chosen])} as the reference"
        )
    unserved = ~live & ((buses.load_mw != 0) | (buses.load_mvar != 0))
    if unserved.any():
        warnings.append(
            f"{buses.load_mw[unserved].sum():g} MW of load at {name_buses(buses.id[unserved])} "
            "is cut off from all supply and is not served"
        )
    return tuple(warnings)

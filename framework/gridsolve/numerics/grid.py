"""The live part of a network, per unit, and the way back to its tables."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from gridsolve.columns import Bools, Complexes, Floats, Ints
from gridsolve.network import Network


@attrs.frozen(eq=False, kw_only=True)
class Grid:
    """Live buses, branches and sources, numbered from 0, with angles in radians.

    A source injects power at a bus. The generators come first, then the from ends of the DC
    lines, then their to ends. The `*_rows` say which rows of the network's tables these are.
    """

    network: Network
    bus_rows: Ints
    generator_rows: Ints
    branch_rows: Ints
    dc_line_rows: Ints

    demand: Complexes
    shunt: Complexes
    reference: Bools

    source_bus: Ints
    p_min: Floats
    p_max: Floats
    q_min: Floats
    q_max: Floats

    from_bus: Ints
    to_bus: Ints
    series: Complexes
    charging: Floats
    tap: Floats
    shift: Floats

    @classmethod
    def of(cls, network: Network) -> "Grid":
        topology, base = network.topology, network.base_mva
        buses, units, lines, links = (
            network.buses,
            network.generators,
            network.branches,
            network.dc_lines,
        )
        bus = np.flatnonzero(topology.live_bus)
        unit = np.flatnonzero(topology.live_generator)
        line = np.flatnonzero(topology.live_branch)
        link = np.flatnonzero(topology.live_dc_line)
        number = np.cumsum(topology.live_bus) - 1

        def sources(of_units: Floats, of_from: Floats, of_to: Floats) -> Floats:
            return np.concatenate([of_units[unit], of_from[link], of_to[link]]) / base

        at = topology.generator_bus[unit], topology.dc_from_bus[link], topology.dc_to_bus[link]
        free = np.full(len(links), np.inf)
        return cls(
            network=network,
            bus_rows=bus,
            generator_rows=unit,
            branch_rows=line,
            dc_line_rows=link,
            demand=np.asarray(buses.load_mw + 1j * buses.load_mvar, complex)[..., bus] / base,
            shunt=np.asarray(buses.shunt_mw + 1j * buses.shunt_mvar, complex)[bus] / base,
            reference=topology.reference[bus],
            source_bus=number[np.concatenate(at)],
            p_min=sources(units.p_min_mw, -links.p_max_mw, -free),
            p_max=sources(units.p_max_mw, -links.p_min_mw, free),
            q_min=sources(units.q_min_mvar, links.q_from_min_mvar, links.q_to_min_mvar),
            q_max=sources(units.q_max_mvar, links.q_from_max_mvar, links.q_to_max_mvar),
            from_bus=number[topology.from_bus[line]],
            to_bus=number[topology.to_bus[line]],
            series=np.asarray(1 / (lines.r_pu[line] + 1j * lines.x_pu[line]), complex),
            charging=lines.b_pu[line],
            tap=lines.tap[line],
            shift=np.radians(lines.shift_deg[line]),
        )

    @property
    def bus_count(self) -> int:
        return len(self.bus_rows)

    def split_sources(self, values: NDArray[Any]) -> list[NDArray[Any]]:
        """One value a source, as those of the generators, the from ends and the to ends."""
        units, links = len(self.generator_rows), len(self.dc_line_rows)
        return np.split(values, [units, units + links])

    def bus_column(self, values: Floats, fill: float = np.nan) -> Floats:
        """A result column with a row for every bus. A dead bus has no voltage and no price."""
        return _spread(values, self.bus_rows, len(self.network.buses), fill)

    def generator_column(self, values: Floats) -> Floats:
        return _spread(values, self.generator_rows, len(self.network.generators), 0.0)

    def dc_line_column(self, values: Floats) -> Floats:
        return _spread(values, self.dc_line_rows, len(self.network.dc_lines), 0.0)


def _spread(values: Floats, rows: Ints, count: int, fill: float) -> Floats:
    column = np.full((count, *values.shape[1:]), fill)
    column[rows] = values
    return column

"""The network as a whole."""

import functools
from collections.abc import Mapping
from typing import Any, Self

import attrs

from gridsolve.columns import same_values
from gridsolve.network.tables import Branches, Buses, DcLines, Generators
from gridsolve.network.topology import Topology
from gridsolve.network.validation import BadDataError, find_faults


@attrs.frozen(kw_only=True, repr=False)
class Network:
    """Buses, generators, branches and DC lines. It is validated once and never changes.

    `extras` carries what else a file held, by field name. `warnings` is what its reader had to say.
    """

    buses: Buses
    generators: Generators
    branches: Branches
    dc_lines: DcLines = attrs.field(factory=DcLines)
    base_mva: float = 100.0
    name: str = attrs.field(default="network", eq=False)
    extras: Mapping[str, Any] = attrs.field(factory=dict, eq=attrs.cmp_using(eq=same_values))
    warnings: tuple[str, ...] = attrs.field(default=(), eq=False)

    def __attrs_post_init__(self) -> None:
        faults = find_faults(
            self.base_mva, self.buses, self.generators, self.branches, self.dc_lines
        )
        if faults:
            raise BadDataError(faults)

    def __repr__(self) -> str:
        return (
            f"<Network {self.name!r}: {len(self.buses)} buses, "
            f"{len(self.generators)} generators, {len(self.branches)} branches>"
        )

    @functools.cached_property
    def topology(self) -> Topology:
        """What is connected to what, and which parts are live."""
        return Topology.of(self.buses, self.generators, self.branches, self.dc_lines)

    @property
    def default_problem(self) -> str:
        return "pf" if self.generators.cost is None else "opf"

    def with_load_scaled(self, factor: float) -> Self:
        """A copy with every active and reactive load multiplied."""
        buses = attrs.evolve(
            self.buses, load_mw=self.buses.load_mw * factor, load_mvar=self.buses.load_mvar * factor
        )
        return attrs.evolve(self, buses=buses)

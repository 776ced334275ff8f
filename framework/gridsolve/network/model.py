"""The network as a whole."""

import copy
import functools
from collections.abc import Mapping
from typing import Any, Self

import attrs
import numpy as np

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
        with np.errstate(all="ignore"):
            loads = factor * np.array([self.buses.load_mw, self.buses.load_mvar])
        buses = attrs.evolve(self.buses, load_mw=loads[0], load_mvar=loads[1])
        if not (np.isfinite(loads).all() and self.topology.live_bus.all()):
            return attrs.evolve(self, buses=buses)
        # Scenarios do this thousands of times. Nothing has become invalid, and no warning changes.
        scaled = copy.copy(self)
        object.__setattr__(scaled, "buses", buses)
        object.__setattr__(scaled, "topology", self.topology)
        return scaled

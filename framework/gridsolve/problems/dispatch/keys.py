"""The keys of a dispatch study, and the units, demand and losses that they describe."""

import math
from typing import Any

import attrs
import numpy as np

from gridsolve.columns import Floats
from gridsolve.errors import InputError
from gridsolve.network import Generators, Network, NetworkEdits
from gridsolve.problems.dispatch.fitting import DEFAULT_SPREAD
from gridsolve.problems.dispatch.losses import LossFormula
from gridsolve.problems.dispatch.units import UnitEntry, Units


@attrs.frozen(kw_only=True)
class LossKeys:
    """The table `[losses]`: coefficients, per unit if there is a `base_mva`, or else `fit`."""

    B: tuple[Any, ...] | None = None
    b: tuple[float, ...] | None = None
    b0: float = 0.0
    base_mva: float = attrs.field(
        default=1.0, validator=[attrs.validators.gt(0), attrs.validators.lt(math.inf)]
    )
    fit: bool = False
    samples: int | None = None
    spread: float = DEFAULT_SPREAD
    seed: int = 0

    def formula(self, listed: int, count: int) -> LossFormula | None:
        """The stated formula for `count` units. Farms beyond the `listed` units may be left out."""
        if self.B is None and self.b is None and not self.b0:
            return None
        if self.fit:
            raise InputError("give coefficients or fit = true, not both")
        matrix = np.zeros(len(self.b or ()) or listed) if self.B is None else self.B
        stated = LossFormula(B=matrix, b=np.zeros(len(matrix)) if self.b is None else self.b)
        added = count - listed if len(stated.b) == listed else 0
        return LossFormula(
            B=np.pad(stated.B, (0, added)) / self.base_mva,
            b=np.pad(stated.b, (0, added)),
            b0=self.b0 * self.base_mva,
        )


@attrs.frozen(kw_only=True)
class DispatchKeys(NetworkEdits):
    """`load_scale` multiplies the demand, whether that is `demand_mw` or a network's load."""

    demand_mw: float | None = None
    units: tuple[UnitEntry, ...] = ()
    losses: LossKeys = LossKeys()
    valve_points: bool = True

    def listed_units(self, data: object) -> Generators:
        """The units of the data file or of the study itself, before farms are added."""
        if self.units and data is not None:
            raise InputError("give a data file or the key 'units', not both")
        if self.units:
            data = Units.from_entries(self.units)
        if isinstance(data, Units):
            return data.generators()
        if isinstance(data, Network):
            return data.generators
        raise InputError("a dispatch needs a network, a table of units or the key 'units'")


def served_load_mw(network: Network) -> float:
    return float(network.buses.load_mw[network.topology.live_bus].sum())


def operated(network: Network, p_mw: Floats, demand_mw: float) -> Network:
    """The network with its units at these outputs and its loads scaled to this demand."""
    load_mw = served_load_mw(network)
    scaled = network.with_load_scaled(demand_mw / load_mw) if load_mw > 0 else network
    return attrs.evolve(scaled, generators=attrs.evolve(network.generators, p_mw=p_mw))

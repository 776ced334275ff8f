"""The keys of a dispatch study, and the units, demand and losses that they describe."""

import math
from typing import Any

import attrs
import numpy as np

from gridsolve.errors import InputError
from gridsolve.network import BusType, Generators, Network, NetworkEdits, name_buses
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


def total_load_mw(network: Network) -> float:
    """Branches do not matter on one bus, so only load that is declared isolated is left out."""
    return float(network.buses.load_mw[network.buses.type != BusType.ISOLATED].sum())


def network_notes(network: Network) -> tuple[str, ...]:
    """The reader's warnings, and what is lost when the network is taken for one bus."""
    buses, topology, notes = network.buses, network.topology, network.warnings
    present, loaded = buses.type != BusType.ISOLATED, buses.load_mw != 0
    if (islands := len(np.unique(topology.island[topology.live_bus | present & loaded]))) > 1:
        notes += (f"the network has {islands} islands, which a dispatch treats as one bus",)
    if (left := loaded & ~present).any():
        where = f"{buses.load_mw[left].sum():g} MW of load at {name_buses(buses.id[left])}"
        notes += (f"{where} is declared isolated and is not served",)
    return notes

"""The study keys that change a network, whatever problem is then posed on it."""

import math

import attrs
import numpy as np

from gridsolve.curves import WindFarm
from gridsolve.errors import InputError
from gridsolve.network.model import Network
from gridsolve.network.tables import Generators

# Mvar per rated MW of a new farm: a power factor of 0.95, which grid codes commonly ask for.
_REACTIVE_RANGE = math.tan(math.acos(0.95))


@attrs.frozen(kw_only=True)
class NetworkEdits:
    """`load_scale` multiplies every active and reactive load, and `wind` lists farms to build.

    `point_masses`, if given, sets the key of that name for all of these farms.
    """

    load_scale: float = attrs.field(
        default=1.0, validator=[attrs.validators.ge(0), attrs.validators.lt(math.inf)]
    )
    wind: tuple[WindFarm, ...] = ()
    point_masses: bool | None = None

    def apply(self, network: Network) -> Network:
        if self.wind:
            network = self._with_farms(network)
        return network if self.load_scale == 1 else network.with_load_scaled(self.load_scale)

    def add_farms(self, units: Generators) -> Generators:
        """The units with the farms: each in the row that it replaces, or in a new last row.

        A farm without a bus stands at the first unit's. Its `p_mw` is its expected output.
        """
        for position, farm in enumerate(self.wind):
            if self.point_masses is not None and self.point_masses != farm.point_masses:
                farm = attrs.evolve(farm, point_masses=self.point_masses)
            try:
                units = _replaced(units, farm) if farm.replace else _added(units, farm)
            except InputError as error:
                raise InputError(f"key 'wind.{position}': {error}") from None
        return units

    def _with_farms(self, network: Network) -> Network:
        for position, farm in enumerate(self.wind):
            if farm.bus is None and not farm.replace:
                raise InputError(f"key 'wind.{position}.bus' is required")
            if farm.bus is not None and farm.bus not in network.buses.id:
                raise InputError(f"key 'wind.{position}.bus': the network has no bus {farm.bus}")
        warnings = network.warnings
        priced = any(farm.direct_cost or farm.reserve_cost for farm in self.wind)
        if priced and network.generators.cost is None:
            warnings += ("only the wind farms have costs; the other generators count as free",)
        return attrs.evolve(
            network, generators=self.add_farms(network.generators), warnings=warnings
        )


def _added(units: Generators, farm: WindFarm) -> Generators:
    bus = next(iter(units.bus), 1) if farm.bus is None else farm.bus
    reach = _REACTIVE_RANGE * farm.rated_mw
    # Units at one bus must agree on its voltage.
    setpoint = next(iter(units.vm_pu[units.in_service & (units.bus == bus)]), 1.0)
    site = Generators(bus=[bus], vm_pu=setpoint, q_min_mvar=-reach, q_max_mvar=reach)
    return units.append(_as_unit(farm, site))


def _replaced(units: Generators, farm: WindFarm) -> Generators:
    row = units.find(farm.bus, farm.generator)
    order = np.arange(len(units))
    order[row] = len(units)
    return units.append(_as_unit(farm, units.take(row))).take(order)


def _as_unit(farm: WindFarm, site: Generators) -> Generators:
    """The farm as a unit, with the bus, the voltage and by default the reactive range of `site`."""
    costs = farm.costs
    assert costs.wind is not None
    return Generators(
        bus=site.bus,
        name=farm.name,
        vm_pu=site.vm_pu,
        p_mw=costs.wind.expected_mw(),
        p_max_mw=farm.rated_mw,
        q_min_mvar=site.q_min_mvar if farm.q_min_mvar is None else farm.q_min_mvar,
        q_max_mvar=site.q_max_mvar if farm.q_max_mvar is None else farm.q_max_mvar,
        cost=costs,
    )

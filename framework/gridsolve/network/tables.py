"""The tables of a network. An absent limit is infinite.

Each table's `extra` carries a file's further columns, so that writing it again loses nothing.
"""

import enum
from collections.abc import Mapping
from typing import Self

import attrs
import numpy as np

from gridsolve.columns import (
    Bools,
    Floats,
    Ints,
    Table,
    Texts,
    bools,
    floats,
    ints,
    matrix,
    named_floats,
    texts,
)
from gridsolve.curves import Costs
from gridsolve.errors import InputError
from gridsolve.network.naming import listed


class BusType(enum.IntEnum):
    """A bus's role in a power flow, numbered as in MATPOWER."""

    PQ = 1
    PV = 2
    SLACK = 3
    ISOLATED = 4


@attrs.frozen(eq=False, kw_only=True)
class Buses(Table):
    """Shunts are given at 1 pu: `shunt_mw` is consumed and `shunt_mvar` injected."""

    id: Ints = attrs.field(converter=ints)
    type: Ints = attrs.field(default=BusType.PQ, converter=ints)
    load_mw: Floats = attrs.field(default=0.0, converter=floats)
    load_mvar: Floats = attrs.field(default=0.0, converter=floats)
    shunt_mw: Floats = attrs.field(default=0.0, converter=floats)
    shunt_mvar: Floats = attrs.field(default=0.0, converter=floats)
    vm_pu: Floats = attrs.field(default=1.0, converter=floats)
    va_deg: Floats = attrs.field(default=0.0, converter=floats)
    vm_min_pu: Floats = attrs.field(default=0.9, converter=floats)
    vm_max_pu: Floats = attrs.field(default=1.1, converter=floats)
    base_kv: Floats = attrs.field(default=0.0, converter=floats)
    area: Floats = attrs.field(default=1.0, converter=floats)
    zone: Floats = attrs.field(default=1.0, converter=floats)
    name: Texts = attrs.field(default="", converter=texts)
    extra: Floats = attrs.field(default=(), converter=matrix)

    def label(self, row: int) -> str:
        return f"bus {self.id[row]}"


@attrs.frozen(eq=False, kw_only=True)
class Generators(Table):
    """`emission` maps a pollutant to each unit's rate in kg/MWh."""

    bus: Ints = attrs.field(converter=ints)
    in_service: Bools = attrs.field(default=True, converter=bools)
    p_mw: Floats = attrs.field(default=0.0, converter=floats)
    q_mvar: Floats = attrs.field(default=0.0, converter=floats)
    vm_pu: Floats = attrs.field(default=1.0, converter=floats)
    p_min_mw: Floats = attrs.field(default=0.0, converter=floats)
    p_max_mw: Floats = attrs.field(default=np.inf, converter=floats)
    q_min_mvar: Floats = attrs.field(default=-np.inf, converter=floats)
    q_max_mvar: Floats = attrs.field(default=np.inf, converter=floats)
    base_mva: Floats = attrs.field(default=100.0, converter=floats)
    cost: Costs | None = None
    reactive_cost: Costs | None = None
    emission: Mapping[str, Floats] = attrs.field(factory=dict, converter=named_floats)
    name: Texts = attrs.field(default="", converter=texts)
    extra: Floats = attrs.field(default=(), converter=matrix)

    def label(self, row: int) -> str:
        return f"generator {row + 1} (bus {self.bus[row]})"

    def find(self, bus: int | None, number: int | None) -> int:
        """The row of the unit with this number, from 1, or of the only one in service at a bus."""
        if number is not None:
            if not 1 <= number <= len(self):
                raise InputError(f"generator must lie from 1 to {len(self)}, not {number}")
            if bus not in (None, self.bus[number - 1]):
                raise InputError(f"{self.label(number - 1)} is not at bus {bus}")
            return number - 1
        if bus is None:
            raise InputError("give the key 'bus' or the key 'generator'")
        rows = np.flatnonzero(self.in_service & (self.bus == bus))
        if len(rows) == 0:
            raise InputError(f"bus {bus} has no generator in service")
        if len(rows) > 1:
            numbers = listed(rows + 1)
            raise InputError(f"bus {bus} has generators {numbers}; pick one with 'generator'")
        return int(rows[0])

    def without_valves(self) -> Self:
        return self if self.cost is None else attrs.evolve(self, cost=self.cost.without_valves())

    @property
    def load_q_per_p(self) -> Floats:
        """Q/P of each dispatchable load with a fixed power factor, and NaN for other units.

        As in MATPOWER, such a load is a unit with `p_min_mw < 0 = p_max_mw` and just one
        reactive limit that is not 0.
        """
        q_limit = np.where(self.q_min_mvar == 0, self.q_max_mvar, self.q_min_mvar)
        one_sided = (self.q_min_mvar == 0) != (self.q_max_mvar == 0)
        fixed = (self.p_min_mw < 0) & (self.p_max_mw == 0) & one_sided & np.isfinite(q_limit)
        return q_limit / np.where(fixed, self.p_min_mw, np.nan)


@attrs.frozen(eq=False, kw_only=True)
class Branches(Table):
    """A π line behind an ideal transformer, of ratio `tap`∠`shift_deg`, at the from end.

    A tap is a variable of the OPF where `tap_min` and `tap_max` are not NaN. `p_max_mw` limits
    the size of the active flow at the from end. Only `rate_mva` of the ratings is enforced.
    `is_transformer` only tells a transformer at its nominal ratio from a line.
    """

    from_bus: Ints = attrs.field(converter=ints)
    to_bus: Ints = attrs.field(converter=ints)
    in_service: Bools = attrs.field(default=True, converter=bools)
    r_pu: Floats = attrs.field(default=0.0, converter=floats)
    x_pu: Floats = attrs.field(converter=floats)
    b_pu: Floats = attrs.field(default=0.0, converter=floats)
    tap: Floats = attrs.field(default=1.0, converter=floats)
    shift_deg: Floats = attrs.field(default=0.0, converter=floats)
    rate_mva: Floats = attrs.field(default=np.inf, converter=floats)
    rate_b_mva: Floats = attrs.field(default=np.inf, converter=floats)
    rate_c_mva: Floats = attrs.field(default=np.inf, converter=floats)
    p_max_mw: Floats = attrs.field(default=np.inf, converter=floats)
    angle_min_deg: Floats = attrs.field(default=-np.inf, converter=floats)
    angle_max_deg: Floats = attrs.field(default=np.inf, converter=floats)
    tap_min: Floats = attrs.field(default=np.nan, converter=floats)
    tap_max: Floats = attrs.field(default=np.nan, converter=floats)
    is_transformer: Bools = attrs.field(default=False, converter=bools)
    extra: Floats = attrs.field(default=(), converter=matrix)

    def label(self, row: int) -> str:
        return f"branch {row + 1} (bus {self.from_bus[row]} to {self.to_bus[row]})"


@attrs.frozen(eq=False, kw_only=True)
class DcLines(Table):
    """A line takes `p_mw` from its from bus and delivers `p_mw·(1 − loss_share) − loss_mw`.

    Its converters inject `q_from_mvar` and `q_to_mvar`. `cost` is a curve in `p_mw`.
    """

    from_bus: Ints = attrs.field(default=(), converter=ints)
    to_bus: Ints = attrs.field(default=(), converter=ints)
    in_service: Bools = attrs.field(default=True, converter=bools)
    p_mw: Floats = attrs.field(default=0.0, converter=floats)
    q_from_mvar: Floats = attrs.field(default=0.0, converter=floats)
    q_to_mvar: Floats = attrs.field(default=0.0, converter=floats)
    vm_from_pu: Floats = attrs.field(default=1.0, converter=floats)
    vm_to_pu: Floats = attrs.field(default=1.0, converter=floats)
    p_min_mw: Floats = attrs.field(default=-np.inf, converter=floats)
    p_max_mw: Floats = attrs.field(default=np.inf, converter=floats)
    q_from_min_mvar: Floats = attrs.field(default=-np.inf, converter=floats)
    q_from_max_mvar: Floats = attrs.field(default=np.inf, converter=floats)
    q_to_min_mvar: Floats = attrs.field(default=-np.inf, converter=floats)
    q_to_max_mvar: Floats = attrs.field(default=np.inf, converter=floats)
    loss_mw: Floats = attrs.field(default=0.0, converter=floats)
    loss_share: Floats = attrs.field(default=0.0, converter=floats)
    cost: Costs | None = None
    extra: Floats = attrs.field(default=(), converter=matrix)

    def label(self, row: int) -> str:
        return f"DC line {row + 1} (bus {self.from_bus[row]} to {self.to_bus[row]})"

    def delivered_mw(self, p_mw: Floats) -> Floats:
        return p_mw * (1 - self.loss_share) - self.loss_mw

"""Find everything that is wrong with a network's data, in one pass."""

import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from gridsolve.columns import Bools
from gridsolve.curves import Costs
from gridsolve.errors import InputError
from gridsolve.network.naming import fault_lines
from gridsolve.network.tables import Branches, Buses, BusType, DcLines, Generators

_Elements = Buses | Generators | Branches | DcLines
# Apart from the tap range, these are only carried along, and exporters leave them NaN.
_MAY_BE_NAN = {"tap_min", "tap_max", "extra", "base_mva", "rate_b_mva", "rate_c_mva"}


class BadDataError(InputError):
    """Everything that is wrong with a network's data, one fault a line."""

    def __init__(self, faults: Sequence[str]) -> None:
        super().__init__(faults)
        self.faults = tuple(faults)

    def __str__(self) -> str:
        return "\n  ".join(["the network has bad data:", *self.faults])


def find_faults(
    base_mva: float, buses: Buses, generators: Generators, branches: Branches, dc_lines: DcLines
) -> list[str]:
    """One line a fault, with the field, the cause and the elements that have it."""
    faults = [] if 0 < base_mva < math.inf else [f"base_mva must be positive, not {base_mva:g}"]
    if len(buses) == 0:
        faults.append("there are no buses")
    found: list[tuple[_Elements, Iterator[tuple[str, Bools]]]] = [
        (buses, _bus_faults(buses)),
        (generators, _generator_faults(generators, buses)),
        (branches, _branch_faults(branches, buses)),
        (dc_lines, _dc_line_faults(dc_lines, buses)),
    ]
    return faults + [line for table, checks in found for line in fault_lines(checks, table.label)]


def _number_faults(table: _Elements, in_use: Bools) -> Iterator[tuple[str, Bools]]:
    for field in attrs.fields(type(table)):
        name, column = field.name, getattr(table, field.name)
        if isinstance(column, Costs):
            yield from _cost_faults(name, column)
        if not isinstance(column, np.ndarray) or column.dtype.kind != "f":
            continue
        if "_min" in name:
            upper = name.replace("_min", "_max")
            yield f"{name} is above {upper}", in_use & (column > getattr(table, upper))
        if name in _MAY_BE_NAN or np.isfinite(column).all():
            continue
        yield f"{name} is not a number (NaN)", np.isnan(column)
        if "_min" not in name:
            yield f"{name} is -Inf", column == -np.inf
        if "_max" not in name and not name.startswith("rate"):
            yield f"{name} is Inf", column == np.inf


def _cost_faults(name: str, costs: Costs) -> Iterator[tuple[str, Bools]]:
    numbers = np.column_stack([costs.polynomial, costs.valve_e, costs.valve_f])
    yield f"{name} has a coefficient that is not finite", np.any(~np.isfinite(numbers), axis=1)
    yield f"{name} has valve points, which need a finite p_min_mw", np.isinf(costs.valve_origin_mw)
    mw, cost = costs.points_mw, costs.points_cost
    yield f"{name} has points out of order", np.any(mw[:, 1:] < mw[:, :-1], axis=1)
    jumps = (mw[:, 1:] == mw[:, :-1]) & ~np.isclose(cost[:, 1:], cost[:, :-1], rtol=1e-4)
    yield f"{name} has two values at one output", np.any(jumps, axis=1)


def _bus_faults(buses: Buses) -> Iterator[tuple[str, Bools]]:
    repeated = np.ones(len(buses), dtype=bool)
    repeated[np.unique(buses.id, return_index=True)[1]] = False
    yield "id is used twice", repeated
    yield "type is not 1, 2, 3 or 4", (buses.type < BusType.PQ) | (buses.type > BusType.ISOLATED)
    yield from _number_faults(buses, buses.type != BusType.ISOLATED)


def _generator_faults(generators: Generators, buses: Buses) -> Iterator[tuple[str, Bools]]:
    yield "bus is not in the bus table", ~np.isin(generators.bus, buses.id)
    yield from _number_faults(generators, generators.in_service)
    for pollutant, rates in generators.emission.items():
        yield f"the emission rate of {pollutant} is not finite", ~np.isfinite(rates)


def _link_faults(links: Branches | DcLines, buses: Buses) -> Iterator[tuple[str, Bools]]:
    yield "from_bus is not in the bus table", ~np.isin(links.from_bus, buses.id)
    yield "to_bus is not in the bus table", ~np.isin(links.to_bus, buses.id)
    yield "both ends are the same bus", links.in_service & (links.from_bus == links.to_bus)
    yield from _number_faults(links, links.in_service)


def _dc_line_faults(links: DcLines, buses: Buses) -> Iterator[tuple[str, Bools]]:
    yield from _link_faults(links, buses)
    yield "loss_share is not below 1 (0.01 is 1%)", links.in_service & (links.loss_share >= 1)


def _branch_faults(branches: Branches, buses: Buses) -> Iterator[tuple[str, Bools]]:
    on = branches.in_service
    yield from _link_faults(branches, buses)
    yield "r_pu and x_pu are both zero", on & (branches.r_pu == 0) & (branches.x_pu == 0)
    for name in ("tap", "tap_min", "rate_mva", "p_max_mw"):
        yield f"{name} is not positive", on & (getattr(branches, name) <= 0)
    half_given = np.isfinite(branches.tap_min) != np.isfinite(branches.tap_max)
    yield "a tap range needs both tap_min and tap_max", half_given

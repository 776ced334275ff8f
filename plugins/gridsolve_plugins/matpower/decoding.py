"""From the fields of a MATPOWER case to a Network."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from gridsolve import InputError, Network
from gridsolve.columns import Bools, Floats
from gridsolve.curves import Costs
from gridsolve.network import BadDataError, Branches, Buses, DcLines, Generators, listed
from gridsolve_plugins.matpower import gencost, layout
from gridsolve_plugins.matpower.layout import Layout
from gridsolve_plugins.matpower.unmodelled import unmodelled

_WHOLE_NUMBERS = ("id", "type", "bus", "from_bus", "to_bus")


def to_network(fields: Mapping[str, Any], name: str, warnings: Iterable[str] = ()) -> Network:
    """The fields' values are texts, dicts and 2-D arrays. All faults are reported together."""
    required = ("baseMVA", "bus", "gen", "branch")
    if missing := [field for field in required if field not in fields]:
        raise InputError(f"not a MATPOWER case: it has no {', '.join(missing)}")
    case = _Case(fields)
    case.upgrade()
    base = case.table("baseMVA", 1, rows=1)
    tables = [case.columns(shape) for shape in layout.TABLES]
    if case.faults or base is None:
        raise BadDataError(case.faults or ["mpc.baseMVA is empty"])
    bus, gen, branch, dcline = tables
    buses = Buses(**bus, name=case.names("bus_name", len(bus["id"])))
    generators, branches = _generators(case, gen), _branches(case, branch)
    dc_lines = _dc_lines(case, dcline)
    try:
        network = Network(
            name=name,
            base_mva=float(base[0, 0]),
            buses=buses,
            generators=generators,
            branches=branches,
            dc_lines=dc_lines,
            extras=case.unread,
            warnings=(*warnings, *case.warnings, *unmodelled(case.unread, generators)),
        )
    except BadDataError as error:
        raise BadDataError([*case.faults, *error.faults]) from None
    if case.faults:
        raise BadDataError(case.faults)
    return network


class _Case:
    """Hands out each field once, and notes faults instead of stopping at the first."""

    def __init__(self, fields: Mapping[str, Any]) -> None:
        self.unread = dict(fields)
        self.faults: list[str] = []
        self.warnings: list[str] = []

    def upgrade(self) -> None:
        """Version 1 lacks the generator columns from Pc1 to apf, and the angle limits."""
        stated = self.unread.pop("version", "")
        version = "".join(map(str, np.ravel(stated))).strip().removesuffix(".0")
        if version not in ("", "1", "2"):
            raise InputError(f"mpc.version is '{version[:20]}'; versions 1 and 2 can be read")
        gen, branch = self.unread["gen"], self.unread["branch"]
        if not (_is_numeric(gen) and _is_numeric(branch)):
            return
        looks_old = gen.shape[1] in (10, 14) and branch.shape[1] in (15, 17)
        if version == "2" or not (version or looks_old):
            return
        if gen.shape[1] == 14:
            self.unread["gen"] = np.insert(gen, [10] * len(layout.GEN_EXTRAS), 0, axis=1)
        if branch.shape[1] in (15, 17) and gen.shape[1] <= 14:
            self.unread["branch"] = np.insert(branch, [11, 11], 0, axis=1)

    def table(self, name: str, width: int, rows: int | None = None) -> Floats | None:
        """A table with at least this width, or None if it is absent, empty or at fault."""
        value = self.unread.pop(name, np.empty((0, 0)))
        if not _is_numeric(value):
            self.faults.append(f"mpc.{name} is not a table of numbers")
            return None
        if width == 1 and len(value) == 1:
            value = value.T
        if not value.size:
            return None
        if value.shape[1] < width:
            self.faults.append(f"mpc.{name} has {value.shape[1]} columns, but needs {width}")
        elif rows not in (None, len(value)):
            self.faults.append(f"mpc.{name} has {len(value)} rows, but needs {rows}")
        else:
            return np.asarray(value, dtype=float)
        return None

    def exact_table(self, name: str, width: int, rows: int | None = None) -> Floats | None:
        """A table in which a further column would mean that the first ones are misread."""
        table = self.table(name, width, rows)
        if table is None or table.shape[1] == width:
            return table
        self.faults.append(f"mpc.{name} has {table.shape[1]} columns, but takes only {width}")
        return None

    def passes(self, name: str, checks: Iterable[tuple[str, Bools]]) -> bool:
        found = [
            f"mpc.{name}: {cause}: {listed(np.flatnonzero(bad) + 1, 'row {}'.format)}"
            for cause, bad in checks
            if bad.any()
        ]
        self.faults += found
        return not found

    def columns(self, shape: Layout) -> dict[str, Any]:
        """A main table by the names of our fields. Absent columns are 0."""
        table, width = self.table(shape.name, shape.required), len(shape.columns)
        table = layout.widened(np.empty((0, 0)) if table is None else table, width)
        columns = dict(zip(shape.columns.values(), table.T, strict=False))
        checks = [
            (f"{heading} is not a whole number", ~_is_whole(columns[field]))
            for heading, field in shape.columns.items()
            if field in _WHOLE_NUMBERS
        ]
        if (status := columns.get("in_service")) is not None:
            checks.append(("status is not a number (NaN)", np.isnan(status)))
            columns["in_service"] = status > 0
        self.passes(shape.name, checks)
        return columns | {"extra": table[:, width:]}

    def names(self, field: str, count: int) -> Any:
        """The first column of a cell array. One with more in it is also kept whole."""
        cells = self.unread.get(field)
        if not isinstance(cells, np.ndarray) or cells.dtype != object:
            return ""
        cells = cells.T if cells.shape == (1, count) else cells
        if len(cells) != count or not cells.size:
            self.warnings.append(f"mpc.{field} is ignored: it has {len(cells)} rows, not {count}")
            return ""
        if cells.shape[1] == 1:
            del self.unread[field]
        return [str(name)[: layout.MAX_NAME_LENGTH] for name in cells[:, 0]]

    def costs(self, name: str, count: int, blocks: int) -> list[Costs]:
        """The blocks of a cost table, each with a row for each of `count` elements."""
        table = self.table(name, gencost.LEADING_COLUMNS)
        if table is None or not self.passes(name, gencost.cost_faults(table)):
            return []
        if len(table) not in (count, blocks * count):
            more = f" (or {2 * count} with reactive costs)" if blocks == 2 else ""
            self.faults.append(f"mpc.{name} has {len(table)} rows, but needs {count}{more}")
            return []
        return [gencost.read_costs(block) for block in np.split(table, len(table) // count)]

    def by_branch(self, name: str, count: int, **defaults: float) -> dict[str, Floats]:
        """Columns from a table that lists some branches by their row."""
        columns = np.tile(list(defaults.values()), (count, 1))
        if (table := self.exact_table(name, 1 + len(defaults))) is not None:
            row = table[:, 0]
            repeated = np.ones(len(row), dtype=bool)
            repeated[np.unique(row, return_index=True)[1]] = False
            checks = [
                ("there is no such branch row", ~np.isin(row, np.arange(1, count + 1))),
                ("the branch is listed twice", repeated),
                ("a value is not a number (NaN)", np.any(np.isnan(table), axis=1)),
            ]
            if self.passes(name, checks):
                columns[row.astype(int) - 1] = table[:, 1:]
        return dict(zip(defaults, columns.T, strict=True))


def _generators(case: _Case, columns: dict[str, Any]) -> Generators:
    count = len(columns["bus"])
    costs = dict(zip(("cost", "reactive_cost"), case.costs("gencost", count, 2), strict=False))
    if "cost" in costs and (valves := case.exact_table("valve_point", 2, count)) is not None:
        origin = np.where(valves[:, 0] != 0, columns["p_min_mw"], 0)
        costs["cost"] = attrs.evolve(
            costs["cost"], valve_e=valves[:, 0], valve_f=valves[:, 1], valve_origin_mw=origin
        )
    columns |= costs
    emission = {
        name.removeprefix(layout.EMISSION_PREFIX): rates[:, 0]
        for name in list(case.unread)
        if name.startswith(layout.EMISSION_PREFIX)
        and (rates := case.exact_table(name, 1, count)) is not None
    }
    if not columns["extra"].any() and columns["extra"].shape[1] <= len(layout.GEN_EXTRAS):
        del columns["extra"]
    return Generators(**columns, emission=emission, name=case.names("gen_name", count))


def _branches(case: _Case, columns: dict[str, Any]) -> Branches:
    tap, low, high = columns["tap"], columns["angle_min_deg"], columns["angle_max_deg"]
    unlimited = (low == 0) & (high == 0)
    columns |= {
        name: np.where(columns[name] == 0, np.inf, columns[name]) for name in layout.RATINGS
    }
    columns |= {
        "tap": np.where(tap == 0, 1, tap),
        "is_transformer": tap != 0,
        "angle_min_deg": np.where(unlimited | (low <= -layout.NO_ANGLE_LIMIT), -np.inf, low),
        "angle_max_deg": np.where(unlimited | (high >= layout.NO_ANGLE_LIMIT), np.inf, high),
    }
    columns |= case.by_branch("tap_range", len(tap), tap_min=np.nan, tap_max=np.nan)
    columns |= case.by_branch("p_limit", len(tap), p_max_mw=np.inf)
    return Branches(**columns)


def _dc_lines(case: _Case, columns: dict[str, Any]) -> DcLines:
    del columns["delivered_mw"]
    for name in ("p_min_mw", "p_max_mw"):
        # MATPOWER holds a negative limit at the to end, and we hold both at the from end.
        with np.errstate(all="ignore"):
            at_from_end = (columns[name] + columns["loss_mw"]) / (1 - columns["loss_share"])
        columns[name] = np.where(columns[name] < 0, at_from_end, columns[name])
    costs = case.costs("dclinecost", len(columns["p_mw"]), 1)
    return DcLines(**columns, cost=costs[0] if costs else None)


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype != object


def _is_whole(column: Floats) -> Bools:
    return np.asarray((np.abs(column) < 2.0**53) & (column == np.floor(column)))

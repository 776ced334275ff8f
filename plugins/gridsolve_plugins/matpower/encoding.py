"""From a Network to the fields of a MATPOWER case: the inverse of `decoding`."""

import logging
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from gridsolve import InputError, Network
from gridsolve.columns import Floats, Texts
from gridsolve.network import Branches, Buses, DcLines, Generators, listed
from gridsolve_plugins.matpower import layout
from gridsolve_plugins.matpower.gencost import cost_table

_log = logging.getLogger("gridsolve")
_BUS_IDS = ("id", "bus", "from_bus", "to_bus")


def to_fields(network: Network) -> dict[str, Any]:
    """A version 2 case. What the format cannot hold is logged as a warning."""
    buses, units, lines = network.buses, network.generators, network.branches
    shift = max(1 - int(buses.id.min()), 0)
    if shift:
        _log.warning(f"MATPOWER numbers buses from 1, so every bus id is written {shift} higher")
    gen = _table(layout.GEN, units, shift)
    fields = {
        "version": "2",
        "baseMVA": np.array([[float(network.base_mva)]]),
        "bus": _table(layout.BUS, buses, shift),
        "gen": layout.widened(gen, layout.GEN.required + len(layout.GEN_EXTRAS)),
        "branch": _table(layout.BRANCH, lines, shift, **_branch_columns(lines)),
        **_cost_fields(units),
        **_branch_fields(lines),
        **_dc_line_fields(network.dc_lines, shift),
        **{layout.EMISSION_PREFIX + name: rates[:, None] for name, rates in units.emission.items()},
        **_names("bus_name", buses.name),
        **_names("gen_name", units.name),
    }
    for name, value in network.extras.items():
        # MATPOWER fails on labels that no longer have a row for each generator.
        if name not in ("gentype", "genfuel", "gen_name") or len(units) in np.shape(value):
            fields[name] = value
    _require_identifiers(fields)
    return fields


def _table(
    shape: layout.Layout,
    table: Buses | Generators | Branches | DcLines,
    shift: int,
    **changed: Floats,
) -> Floats:
    columns = [
        changed[field] if field in changed else getattr(table, field) + shift * (field in _BUS_IDS)
        for field in shape.columns.values()
    ]
    return np.column_stack([*columns, table.extra]).astype(float)


def _branch_columns(lines: Branches) -> dict[str, Floats]:
    low, high = lines.angle_min_deg, lines.angle_max_deg
    ratings = {name: getattr(lines, name) for name in layout.RATINGS}
    return {
        **{name: np.where(rating == np.inf, 0, rating) for name, rating in ratings.items()},
        "tap": np.where((lines.tap == 1) & ~lines.is_transformer, 0, lines.tap),
        "angle_min_deg": np.maximum(low, -layout.NO_ANGLE_LIMIT),
        # Two zeros would mean no limit.
        "angle_max_deg": np.where(
            (low == 0) & (high == 0), 1e-12, np.minimum(high, layout.NO_ANGLE_LIMIT)
        ),
    }


def _branch_fields(lines: Branches) -> dict[str, Floats]:
    row = np.arange(1.0, len(lines) + 1)
    tables = {
        "tap_range": np.column_stack([row, lines.tap_min, lines.tap_max]),
        "p_limit": np.column_stack([row, lines.p_max_mw]),
    }
    given = {name: table[np.isfinite(table[:, 1])] for name, table in tables.items()}
    return {name: table for name, table in given.items() if len(table)}


def _cost_fields(units: Generators) -> dict[str, Floats]:
    cost = units.cost
    if cost is None:
        return {}
    blocks = cost if units.reactive_cost is None else cost.append(units.reactive_cost)
    fields = {"gencost": cost_table(blocks)}
    if cost.has_valves.any():
        fields["valve_point"] = np.column_stack([cost.valve_e, cost.valve_f])
    lost = {
        "a wind farm's cost curve": cost.has_wind,
        "valve points that do not start at Pmin": cost.has_valves
        & (cost.valve_origin_mw != units.p_min_mw),
    }
    for what, rows in lost.items():
        if rows.any():
            named = listed(np.flatnonzero(rows), units.label)
            _log.warning(f"a MATPOWER case cannot hold {what}: {named}")
    return fields


def _dc_line_fields(links: DcLines, shift: int) -> dict[str, Floats]:
    if not len(links):
        return {}
    limits = {
        name: np.where(limit < 0, links.delivered_mw(limit), limit)
        for name, limit in (("p_min_mw", links.p_min_mw), ("p_max_mw", links.p_max_mw))
    }
    delivered = np.where(links.in_service, links.delivered_mw(links.p_mw), 0)
    fields = {"dcline": _table(layout.DCLINE, links, shift, delivered_mw=delivered, **limits)}
    return fields if links.cost is None else fields | {"dclinecost": cost_table(links.cost)}


def _names(field: str, names: Texts) -> dict[str, Any]:
    return {field: names.astype(object)[:, None]} if (names != "").any() else {}


def _require_identifiers(fields: Mapping[str, Any]) -> None:
    for name, value in fields.items():
        if not re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII):
            raise InputError(f"'{name}' cannot name a field: use letters, digits and underscores")
        if isinstance(value, dict):
            _require_identifiers(value)

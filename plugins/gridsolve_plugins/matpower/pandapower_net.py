"""pandapower networks, through pandapower's own converter."""

import copy
import warnings
from typing import Any

import attrs
import numpy as np

from gridsolve import InputError, Network
from gridsolve.columns import Columns, Ints
from gridsolve.network import listed
from gridsolve_plugins.matpower import pandapower_gaps as gaps
from gridsolve_plugins.matpower.decoding import to_network
from gridsolve_plugins.matpower.layout import BRANCH, BUS, GEN

_UNITS = ("ext_grid", "gen", "sgen", "load", "storage")
_UNIT_LIMITS = ("p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar")
# The converter writes an absent generator limit as ±1e9.
_NO_LIMIT = 1e9


def from_pandapower(source: Any) -> Network:
    """Buses keep their pandapower index as id. Those that the converter adds come after them."""
    net, notes = copy.deepcopy(source), list(gaps.not_carried(source))
    ppc = _convert(net, notes)
    has_costs = "gencost" in ppc
    shapes = BUS, GEN, BRANCH
    fields = {each.name: ppc[each.name].real[:, : len(each.columns)].copy() for each in shapes}
    # These columns are views, so changing them changes the tables.
    bus, gen, branch = (
        dict(zip(each.columns.values(), fields[each.name].T, strict=True)) for each in shapes
    )
    unit_names = _unit_names(net, len(gen["bus"]))
    notes += gaps.move_shunts(ppc, bus, branch)
    is_unlimited = np.strings.startswith(unit_names, "ext_grid") & (not has_costs)
    _lift_placeholders(bus, gen, branch, is_unlimited)
    gen["vm_pu"][:] = bus["vm_pu"][gen["bus"].astype(int)]
    if has_costs and branch["rate_mva"].any():
        notes.append("pandapower's OPF reads ratings as currents; for that, set flow_limit=current")

    index, row_of = net.bus.index.to_numpy(), net._pd2ppc_lookups["bus"]
    ids, order = _numbering(index, row_of[index], len(bus["id"]))
    for column in (bus["id"], gen["bus"], branch["from_bus"], branch["to_bus"]):
        column[:] = ids[column.astype(int)]
    if len(merged := index[ids[row_of[index]] != index]):
        pairs = listed(merged, lambda each: f"{each} into {ids[row_of[each]]}")
        notes.append(f"closed bus-bus switches merge buses: {pairs}")
    bus_names = net.bus.name.reindex(ids[order]).astype(object)
    fields |= {
        "baseMVA": np.array([[ppc["baseMVA"]]], dtype=float),
        "bus": fields["bus"][order],
        "bus_name": bus_names.where(bus_names.notna(), "").to_numpy()[:, None],
        "gen_name": unit_names.astype(object)[:, None],
        "gencost": ppc.get("gencost", np.empty((0, 0))),
    }
    network = to_network(fields, str(source.name or "pandapower"), notes)
    return attrs.evolve(network, dc_lines=gaps.dc_lines(source, ids[row_of], has_costs))


def _convert(net: Any, notes: list[str]) -> Any:
    """The case for an OPF if the network has costs and enough limits; else for a power flow."""
    has_costs = len(net.poly_cost) or len(net.pwl_cost)
    for table in {"dcline", *gaps.UNMODELLED} & net.keys():
        net[table] = net[table].iloc[:0]
    for table in ("poly_cost", "pwl_cost"):
        # The converter would give the cost of an element that it leaves out to another one.
        net[table] = net[table].loc[[_is_dispatched(net, cost) for cost in net[table].itertuples()]]
    if has_costs:
        try:
            return _whole_case(net, "opf")
        except Exception as error:
            notes.append(f"{gaps.NOT_CARRIED}: the costs, as it finds no OPF in them ({error})")
    for table in ("line", "trafo", "trafo3w"):
        # Without this column every rating would be a placeholder of 100 MVA.
        net[table]["max_loading_percent"] = net[table].get("max_loading_percent", 100.0)
    try:
        return _whole_case(net, "pf")
    except Exception as error:
        raise InputError(f"pandapower cannot convert this network: {error}") from error


def _whole_case(net: Any, mode: str) -> Any:
    """`to_ppc` sets the options, but returns only what is in service. Its core gives the rest."""
    from pandapower.converter.pypower import to_ppc
    from pandapower.pd2ppc import _pd2ppc

    with warnings.catch_warnings(action="ignore"):
        to_ppc(net, init="flat", mode=mode)
        whole, live = _pd2ppc(net)
    case = {name: whole[name] for name in ("baseMVA", "bus", "branch")} | {"gen": live["gen"]}
    return case | {"gencost": live["gencost"]} if mode == "opf" else case


def _is_dispatched(net: Any, cost: Any) -> bool:
    if cost.et not in _UNITS or cost.element not in net[cost.et].index:
        return False
    unit = net[cost.et].loc[cost.element]
    is_unit = cost.et in ("ext_grid", "gen") or unit.get("controllable") in (True,)
    return bool(is_unit and unit.in_service and net.bus.in_service[unit.bus])


def _numbering(index: Ints, position: Ints, count: int) -> tuple[Ints, Ints]:
    """The id of each converted bus, and those to keep, in the order of pandapower's bus table."""
    first = np.sort(np.unique(position, return_index=True)[1])
    added = np.setdiff1d(np.arange(count), position)
    ids = np.empty(count, dtype=np.int64)
    ids[position[first]] = index[first]
    ids[added] = index.max() + 1 + np.arange(len(added))
    return ids, np.concatenate([position[first], added])


def _lift_placeholders(bus: Columns, gen: Columns, branch: Columns, is_unlimited: Any) -> None:
    """Replace the numbers that the converter writes where pandapower has no limit."""
    for name in _UNIT_LIMITS:
        absent = ~(abs(gen[name]) < _NO_LIMIT) | is_unlimited
        gen[name][absent] = np.inf if "max" in name else -np.inf
    # The converter widens each limit by 1e-10, which turns a fixed value into a sliver.
    for limit in (bus["vm_min_pu"], bus["vm_max_pu"], *(gen[name] for name in _UNIT_LIMITS)):
        limit.round(9, out=limit)
    np.nan_to_num(branch["rate_mva"], copy=False)
    branch["rate_b_mva"][:] = branch["rate_c_mva"][:] = 0


def _unit_names(net: Any, count: int) -> Any:
    """Such as 'gen 3': the table and index that each generator came from."""
    names = np.full(count, "xward", dtype=object)
    for group in net._gen_order.keys() - {"xward"}:
        rows = net._pd2ppc_lookups[group]
        index = np.flatnonzero(rows >= 0)
        names[rows[index]] = [f"{group.removesuffix('_controllable')} {each}" for each in index]
    return names.astype(str)

"""What pandapower's converter leaves out: put back where our model can hold it, else named."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gridsolve.columns import Columns, Ints
from gridsolve.curves import Costs
from gridsolve.network import BusType, DcLines, listed

UNMODELLED = "svc ssc tcsc vsc vsc_stacked vsc_bipolar bus_dc line_dc source_dc load_dc".split()  # noqa: SIM905
NOT_CARRIED = "not carried over from pandapower"


def not_carried(net: Any) -> Iterator[str]:
    tables = [table for table in ("controller", *UNMODELLED) if table in net]
    found = {table: _in_service(net[table]) for table in tables}
    loads = _in_service(net.load)
    shares = loads.filter(regex="^const_[zi]").fillna(0)
    found["the voltage dependence of load"] = loads[shares.to_numpy().any(axis=1)]
    found["the piecewise-linear cost of a dcline, pwl_cost"] = net.pwl_cost.query("et == 'dcline'")
    for table in ("gen", "sgen"):
        if "reactive_capability_curve" in (units := _in_service(net[table])):
            curved = units[units.reactive_capability_curve.isin([True])]
            found[f"the capability curve, beyond its value at p_mw, of {table}"] = curved
    for what, rows in found.items():
        if len(rows):
            yield f"{NOT_CARRIED}: {what} {listed(rows.index)}"
    if options := net.get("user_pf_options"):
        yield f"{NOT_CARRIED}: user_pf_options {listed(list(options))}"


def _in_service(table: Any) -> Any:
    return table[table.in_service.astype(bool)] if "in_service" in table else table


def move_shunts(ppc: Any, bus: Columns, branch: Columns) -> Iterator[str]:
    """Turn what a MATPOWER branch cannot hold of its shunt admittance into bus shunts, in place."""
    from pandapower.pypower import idx_brch as column

    full = ppc["branch"].real
    start, end = branch["from_bus"].astype(int), branch["to_bus"].astype(int)
    present = bus["type"] != BusType.ISOLATED
    closed = (branch["in_service"] > 0) & present[start] & present[end]
    # A branch between two buses that a switch merges carries nothing but its own charging.
    loop = start == end
    at_start = full[:, column.BR_G] + 1j * np.where(loop, branch["b_pu"], 0)
    at_end = at_start + full[:, column.BR_G_ASYM] + 1j * full[:, column.BR_B_ASYM]
    tap = np.where(branch["tap"] == 0, 1, branch["tap"])
    for rows, admittance in ((start, at_start / tap**2), (end, at_end)):
        power = np.where(closed, admittance, 0) * ppc["baseMVA"] / 2
        np.add.at(bus["shunt_mw"], rows, power.real)
        np.add.at(bus["shunt_mvar"], rows, power.imag)
    branch["in_service"][loop] = 0
    if (closed & (at_start.real != 0)).any():
        yield "iron losses and line conductances became bus shunts, which losses_mw leaves out"
    if (closed & full[:, [column.BR_R_ASYM, column.BR_X_ASYM]].any(axis=1)).any():
        yield f"{NOT_CARRIED}: the rtf_pu and xtf_pu of an asymmetric impedance"


def dc_lines(net: Any, bus_ids: Ints, has_costs: bool) -> DcLines:
    """A line with negative power runs backwards, losses included, so its ends are swapped."""
    table = net.dcline
    backwards = table.p_mw.to_numpy() < 0

    def at(end: str, pattern: str, absent: float = np.nan) -> Any:
        other = "to" if end == "from" else "from"
        own, swapped = (table[pattern.format(side)].fillna(absent) for side in (end, other))
        return np.where(backwards, swapped, own)

    costs = net.poly_cost.query("et == 'dcline'").set_index("element").reindex(table.index)
    polynomial = costs[["cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"]].fillna(0).to_numpy()
    return DcLines(
        from_bus=bus_ids[at("from", "{}_bus").astype(int)],
        to_bus=bus_ids[at("to", "{}_bus").astype(int)],
        in_service=table.in_service,
        p_mw=table.p_mw.abs(),
        p_min_mw=0.0,
        p_max_mw=table.max_p_mw.fillna(np.inf),
        vm_from_pu=at("from", "vm_{}_pu"),
        vm_to_pu=at("to", "vm_{}_pu"),
        q_from_min_mvar=at("from", "min_q_{}_mvar", -np.inf),
        q_from_max_mvar=at("from", "max_q_{}_mvar", np.inf),
        q_to_min_mvar=at("to", "min_q_{}_mvar", -np.inf),
        q_to_max_mvar=at("to", "max_q_{}_mvar", np.inf),
        loss_mw=table.loss_mw,
        loss_share=table.loss_percent / 100,
        cost=Costs(polynomial=polynomial) if has_costs and polynomial.any() else None,
    )

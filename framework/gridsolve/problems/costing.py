"""What a network's cost curves charge for an operating point."""

from collections.abc import Iterator

import attrs
import numpy as np

from gridsolve.columns import Bools, Floats
from gridsolve.curves import Costs
from gridsolve.network import DcLines, Generators, Network


@attrs.frozen(eq=False, kw_only=True)
class Bill:
    """`weighted` is the objective of least cost. `generator_columns` has each unit's `cost`."""

    weighted: float
    summary: dict[str, float]
    generator_columns: dict[str, Floats]

    @classmethod
    def of(
        cls,
        network: Network,
        p_mw: Floats,
        dc_sent_mw: Floats,
        q_mvar: Floats | None = None,
        valve_points: bool = True,
    ) -> "Bill":
        """Without `q_mvar`, reactive power is free."""
        outputs = {"cost": p_mw, "reactive_cost": q_mvar, "dc_line_cost": dc_sent_mw}
        weighted, summary = 0.0, {}
        columns: dict[str, Floats] = {}
        for name, costs, _, live in cost_curves(network):
            if (output := outputs[name]) is None:
                continue
            curves = (costs if valve_points else costs.without_valves()).take(live)
            total = float(curves.value(output[live]).sum())
            weighted += total
            if name == "cost":
                summary = curves.summary(output[live])
                columns[name] = np.zeros(len(live))
                columns[name][live] = sum(curves.terms(output[live]).values())
            else:
                summary |= {"cost": summary.get("cost", 0.0) + total, name: total}
        return cls(weighted=weighted, summary=summary, generator_columns=columns)


def cost_curves(
    network: Network, reactive: bool = True
) -> Iterator[tuple[str, Costs, Generators | DcLines, Bools]]:
    """Each set of curves that the network has: its summary key, its table and its live rows."""
    units, links, topology = network.generators, network.dc_lines, network.topology
    if units.cost is not None:
        yield "cost", units.cost, units, topology.live_generator
    if reactive and units.reactive_cost is not None:
        yield "reactive_cost", units.reactive_cost, units, topology.live_generator
    if links.cost is not None:
        yield "dc_line_cost", links.cost, links, topology.live_dc_line


def nonconvex_curve(network: Network, reactive: bool = True) -> str | None:
    """Name the first piecewise-linear curve that is not convex, if there is one."""
    for name, costs, table, live in cost_curves(network, reactive):
        if (bent := costs.segments.nonconvex(len(costs)) & live).any():
            what = "reactive cost" if name == "reactive_cost" else "cost"
            where = table.label(int(np.argmax(bent)))
            return f"the piecewise-linear {what} of {where} is not convex"
    return None

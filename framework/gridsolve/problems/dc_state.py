"""A DC operating point, worked out from its angles and outputs by plain formulas.

Nothing here is shared with the solvers' matrices, so a fault in those cannot hide itself.
"""

import attrs
import numpy as np

from gridsolve._core.check import Violation, point_column
from gridsolve.columns import Columns, Floats, Tables
from gridsolve.network import Network
from gridsolve.problems.limits import Limit


@attrs.frozen(eq=False, kw_only=True)
class DcState:
    """Powers are in MW, with a row for every row of the network's tables."""

    network: Network
    va_deg: Floats
    output: Floats
    p_from: Floats
    p_to: Floats
    dc_sent: Floats
    dc_delivered: Floats

    @classmethod
    def of(cls, network: Network, tables: Tables, losses: bool = False) -> "DcState":
        """Read the point from a solution's tables. With `losses`, each end feeds half of g·δ²."""
        topology, lines, links = network.topology, network.branches, network.dc_lines
        va = point_column(tables, "bus", "va_deg", len(network.buses))
        sent = point_column(tables, "dc_line", "p_from_mw", len(links)) if len(links) else va[:0]
        across = np.radians(va[topology.from_bus] - va[topology.to_bus] - lines.shift_deg)
        through = across / (lines.x_pu * lines.tap)
        conductance = lines.r_pu / (lines.r_pu**2 + lines.x_pu**2) / lines.tap
        half_loss = conductance * across**2 / 2 if losses else 0.0
        return cls(
            network=network,
            va_deg=va,
            output=point_column(tables, "generator", "p_mw", len(network.generators)),
            p_from=np.where(topology.live_branch, (half_loss + through) * network.base_mva, 0),
            p_to=np.where(topology.live_branch, (half_loss - through) * network.base_mva, 0),
            dc_sent=sent,
            dc_delivered=np.where(topology.live_dc_line, links.delivered_mw(sent), 0),
        )

    def balance(self, shed_mw: Floats | float = 0.0) -> list[Violation]:
        """The balance of each live bus, and silence from what is out of service."""
        network, topology, buses = self.network, self.network.topology, self.network.buses
        surplus = shed_mw - buses.load_mw - buses.shunt_mw
        for at, inflow in (
            (topology.generator_bus, self.output),
            (topology.from_bus, -self.p_from),
            (topology.to_bus, -self.p_to),
            (topology.dc_from_bus, -self.dc_sent),
            (topology.dc_to_bus, self.dc_delivered),
        ):
            np.add.at(surplus, at, inflow)
        return [
            Violation.worst(name, np.where(applies, abs(mw), 0) / network.base_mva, table.label)
            for name, mw, applies, table in (
                ("p_balance", surplus, topology.live_bus, buses),
                ("out_of_service", self.output, ~topology.live_generator, network.generators),
                ("out_of_service", self.dc_sent, ~topology.live_dc_line, network.dc_lines),
            )
        ]

    def limits(self) -> list[Limit]:
        """Every operating limit, named as in the AC model. A rating limits the active flow."""
        network, topology, base = self.network, self.network.topology, self.network.base_mva
        units, lines, links = network.generators, network.branches, network.dc_lines
        angle = self.va_deg[topology.from_bus] - self.va_deg[topology.to_bus]
        unit, line, link = (
            ("generator", units.label),
            ("branch", lines.label),
            ("dc_line", links.label),
        )
        p_range, angle_range = (
            (units.p_min_mw, units.p_max_mw),
            (lines.angle_min_deg, lines.angle_max_deg),
        )
        link_range, closed = (links.p_min_mw, links.p_max_mw), topology.live_branch
        flows = (
            ("rate_from", self.p_from, lines.rate_mva),
            ("rate_to", self.p_to, lines.rate_mva),
            ("p_max", abs(self.p_from), lines.p_max_mw),
        )
        return [
            *Limit.pair("p", *unit, self.output, p_range, topology.live_generator, "MW", base),
            *(
                Limit(
                    name=name,
                    table="branch",
                    label=lines.label,
                    value=flow,
                    bound=bound,
                    is_upper=True,
                    applies=closed,
                    unit="MW",
                    per_unit=base,
                )
                for name, flow, bound in flows
            ),
            *Limit.pair("angle", *line, angle, angle_range, closed, "deg", np.degrees(1)),
            *Limit.pair("p", *link, self.dc_sent, link_range, topology.live_dc_line, "MW", base),
        ]

    def summary(self) -> dict[str, float]:
        live, load = self.network.topology.live_bus, self.network.buses.load_mw
        totals = {
            "load_mw": load[live].sum(),
            "generation_mw": self.output.sum(),
            "losses_mw": (self.p_from + self.p_to).sum(),
        }
        if len(self.dc_sent):
            totals["dc_line_losses_mw"] = (self.dc_sent - self.dc_delivered).sum()
        if load[~live].any():
            totals["unserved_mw"] = load[~live].sum()
        return totals

    def tables(self) -> dict[str, Columns]:
        """The result tables of the AC model, with NaN for voltages and reactive power."""
        network, lines, links = self.network, self.network.branches, self.network.dc_lines
        rating = np.where(np.isfinite(lines.rate_mva), lines.rate_mva, np.nan)

        def unknown(like: Floats, *names: str) -> Columns:
            return {name: np.full(len(like), np.nan) for name in names}

        def link_table(start: Floats, end: Floats) -> Columns:
            return {"p_from_mw": start, "p_to_mw": end, **unknown(end, "q_from_mvar", "q_to_mvar")}

        tables: dict[str, Columns] = {
            "bus": {"id": network.buses.id, **unknown(self.va_deg, "vm_pu"), "va_deg": self.va_deg},
            "generator": {
                "bus": network.generators.bus,
                "p_mw": self.output,
                **unknown(self.output, "q_mvar"),
            },
            "branch": {
                "from_bus": lines.from_bus,
                "to_bus": lines.to_bus,
                **link_table(self.p_from, self.p_to),
                "loading_percent": 100 * np.maximum(abs(self.p_from), abs(self.p_to)) / rating,
            },
        }
        if len(links):
            ends = {"from_bus": links.from_bus, "to_bus": links.to_bus}
            tables["dc_line"] = {**ends, **link_table(self.dc_sent, self.dc_delivered)}
        return tables

"""An AC operating point, worked out from its voltages and outputs by plain circuit laws.

Nothing here is shared with the solvers' kernels, so a fault in those cannot hide itself.
"""

import attrs
import numpy as np

from gridsolve._core.check import Violation, point_column
from gridsolve.columns import Columns, Complexes, Floats, Tables, side_by_side, sums_at
from gridsolve.network import Network
from gridsolve.problems.limits import Limit

_DEGREES_PER_RADIAN = 180 / np.pi


def wrapped(angle_deg: Floats, near_deg: Floats | float = 0.0) -> Floats:
    """The same phase, within half a turn of `near_deg`."""
    return angle_deg - 360 * np.round((angle_deg - near_deg) / 360)


@attrs.frozen(eq=False, kw_only=True)
class AcState:
    """Powers are in MVA, with a row for every row of the network's tables.

    Where the network's loads are a stack of scenarios, so is the state.
    """

    network: Network
    vm_pu: Floats
    va_deg: Floats
    tap: Floats
    output: Complexes
    s_from: Complexes
    s_to: Complexes
    dc_from: Complexes
    dc_to: Complexes

    @classmethod
    def of(cls, network: Network, tables: Tables, tap: Floats | None = None) -> "AcState":
        """Read the point from a solution's tables. `tap` replaces the network's own taps."""
        topology, lines, links = network.topology, network.branches, network.dc_lines
        stack = network.buses.load_mw.shape[:-1]
        vm, va = (
            point_column(tables, "bus", column, len(network.buses), stack)
            for column in ("vm_pu", "va_deg")
        )
        p, q = (
            point_column(tables, "generator", column, len(network.generators), stack)
            for column in ("p_mw", "q_mvar")
        )
        sent, q_from, q_to = (
            point_column(tables, "dc_line", column, len(links), stack)
            if len(links)
            else np.empty((*stack, 0))
            for column in ("p_from_mw", "q_from_mvar", "q_to_mvar")
        )
        tap = lines.tap if tap is None else tap
        voltage = vm * np.exp(1j * np.radians(va))
        behind_tap = voltage[..., topology.from_bus] / (
            tap * np.exp(1j * np.radians(lines.shift_deg))
        )
        far_end = voltage[..., topology.to_bus]
        through = (behind_tap - far_end) / (lines.r_pu + 1j * lines.x_pu)
        s_from = behind_tap * np.conj(through + 0.5j * lines.b_pu * behind_tap)
        s_to = far_end * np.conj(-through + 0.5j * lines.b_pu * far_end)
        return cls(
            network=network,
            vm_pu=vm,
            va_deg=va,
            tap=tap,
            output=p + 1j * q,
            s_from=np.where(topology.live_branch, s_from * network.base_mva, 0),
            s_to=np.where(topology.live_branch, s_to * network.base_mva, 0),
            dc_from=-sent + 1j * q_from,
            dc_to=np.where(topology.live_dc_line, links.delivered_mw(sent), 0) + 1j * q_to,
        )

    def balance(self) -> list[Violation]:
        """Kirchhoff's current law at each live bus, and silence from what is out of service."""
        network, topology, buses = self.network, self.network.topology, self.network.buses
        shunt = (buses.shunt_mw - 1j * buses.shunt_mvar) * self.vm_pu**2
        ends = topology.from_bus, topology.to_bus, topology.dc_from_bus, topology.dc_to_bus
        inflows = side_by_side(self.output, -self.s_from, -self.s_to, self.dc_from, self.dc_to)
        inflow = sums_at(np.concatenate([topology.generator_bus, *ends]), inflows, len(buses))
        surplus = inflow - (buses.load_mw + 1j * buses.load_mvar) - shunt
        surplus = np.where(topology.live_bus, surplus, 0) / network.base_mva
        idle_units = np.where(topology.live_generator, 0, abs(self.output))
        idle_links = np.where(topology.live_dc_line, 0, abs(self.dc_from) + abs(self.dc_to))
        return [
            Violation.worst_in_each("p_balance", abs(surplus.real), buses.label),
            Violation.worst_in_each("q_balance", abs(surplus.imag), buses.label),
            Violation.worst_in_each(
                "out_of_service", idle_units / network.base_mva, network.generators.label
            ),
            Violation.worst_in_each(
                "out_of_service", idle_links / network.base_mva, network.dc_lines.label
            ),
        ]

    def limits(self, current_ratings: bool = False) -> list[Limit]:
        """Every operating limit. A current rating is in MVA at 1 pu."""
        network, topology, base = self.network, self.network.topology, self.network.base_mva
        buses, units = network.buses, network.generators
        bus, unit = ("bus", buses.label), ("generator", units.label)
        running = topology.live_generator
        p_range, q_range = (units.p_min_mw, units.p_max_mw), (units.q_min_mvar, units.q_max_mvar)
        vm_range = buses.vm_min_pu, buses.vm_max_pu
        return [
            *Limit.pair("vm", *bus, self.vm_pu, vm_range, topology.live_bus, "pu", 1.0),
            *Limit.pair("p", *unit, self.output.real, p_range, running, "MW", base),
            *Limit.pair("q", *unit, self.output.imag, q_range, running, "Mvar", base),
            *self._branch_limits(current_ratings),
            *self._dc_line_limits(),
        ]

    def _branch_limits(self, current_ratings: bool) -> list[Limit]:
        topology, lines, base = self.network.topology, self.network.branches, self.network.base_mva
        size_from, size_to = self._flow_sizes(current_ratings)
        flows = (
            ("rate_from", size_from, lines.rate_mva, "MVA"),
            ("rate_to", size_to, lines.rate_mva, "MVA"),
            ("p_max", abs(self.s_from.real), lines.p_max_mw, "MW"),
        )
        across = self.va_deg[..., topology.from_bus] - self.va_deg[..., topology.to_bus]
        angle_range = lines.angle_min_deg, lines.angle_max_deg
        # Whole turns between two buses' angles mean nothing, so they break no limit.
        angle = wrapped(across, np.clip(lines.shift_deg, *angle_range))
        live = topology.live_branch
        return [
            Limit(
                name=name,
                table="branch",
                label=lines.label,
                value=value,
                bound=bound,
                is_upper=True,
                applies=live,
                unit=unit,
                per_unit=base,
            )
            for name, value, bound, unit in flows
        ] + Limit.pair(
            "angle", "branch", lines.label, angle, angle_range, live, "deg", _DEGREES_PER_RADIAN
        )

    def _dc_line_limits(self) -> list[Limit]:
        links, base = self.network.dc_lines, self.network.base_mva
        live = self.network.topology.live_dc_line
        ranges = (
            ("p", -self.dc_from.real, (links.p_min_mw, links.p_max_mw), "MW"),
            ("q_from", self.dc_from.imag, (links.q_from_min_mvar, links.q_from_max_mvar), "Mvar"),
            ("q_to", self.dc_to.imag, (links.q_to_min_mvar, links.q_to_max_mvar), "Mvar"),
        )
        return [
            limit
            for name, value, bounds, unit in (ranges if len(links) else ())
            for limit in Limit.pair(name, "dc_line", links.label, value, bounds, live, unit, base)
        ]

    def _flow_sizes(self, current_ratings: bool) -> tuple[Floats, Floats]:
        topology = self.network.topology
        per_volt = np.where(topology.live_bus & current_ratings, self.vm_pu, 1.0)
        return (
            abs(self.s_from) / per_volt[..., topology.from_bus],
            abs(self.s_to) / per_volt[..., topology.to_bus],
        )

    def summary(self) -> dict[str, float]:
        """Totals. The losses are those of the branches, as in MATPOWER: no shunts, no DC lines."""
        live, load = self.network.topology.live_bus, self.network.buses.load_mw
        vm = self.vm_pu[..., live] if live.any() else np.array([np.nan])
        totals = {
            "load_mw": load[..., live].sum(axis=-1),
            "generation_mw": self.output.real.sum(axis=-1),
            "losses_mw": (self.s_from + self.s_to).real.sum(axis=-1),
            "min_vm_pu": vm.min(axis=-1),
            "max_vm_pu": vm.max(axis=-1),
        }
        if self.dc_from.size:
            totals["dc_line_losses_mw"] = -(self.dc_from + self.dc_to).real.sum(axis=-1)
        if load[..., ~live].any():
            totals["unserved_mw"] = load[..., ~live].sum(axis=-1)
        return totals

    def tables(self, current_ratings: bool = False) -> dict[str, Columns]:
        """The result tables that every AC problem has."""
        network, lines, links = self.network, self.network.branches, self.network.dc_lines
        rating = np.where(np.isfinite(lines.rate_mva), lines.rate_mva, np.nan)
        tables: dict[str, Columns] = {
            "bus": {"id": network.buses.id, "vm_pu": self.vm_pu, "va_deg": self.va_deg},
            "generator": {
                "bus": network.generators.bus,
                "p_mw": self.output.real,
                "q_mvar": self.output.imag,
            },
            "branch": {
                "from_bus": lines.from_bus,
                "to_bus": lines.to_bus,
                "p_from_mw": self.s_from.real,
                "q_from_mvar": self.s_from.imag,
                "p_to_mw": self.s_to.real,
                "q_to_mvar": self.s_to.imag,
                "loading_percent": 100 * np.maximum(*self._flow_sizes(current_ratings)) / rating,
            },
        }
        if len(links):
            tables["dc_line"] = {
                "from_bus": links.from_bus,
                "to_bus": links.to_bus,
                "p_from_mw": -self.dc_from.real,
                "p_to_mw": self.dc_to.real,
                "q_from_mvar": self.dc_from.imag,
                "q_to_mvar": self.dc_to.imag,
            }
        return tables

"""The OPF as a nonlinear program in polar voltages."""

from typing import TYPE_CHECKING, Literal

import numpy as np

from gridsolve.columns import Floats, Ints, Tables
from gridsolve.numerics import Grid, Iterate
from gridsolve.problems.opf.assembly import Assembly, Separable, parabola
from gridsolve.problems.opf.flows import BranchFlows, FlowRows
from gridsolve.problems.opf.objective import add_objective
from gridsolve.problems.opf.start import cold_point, warm_point
from gridsolve.problems.opf.translation import iterate_from, tables_from
from gridsolve.problems.posed import PosedLimit

if TYPE_CHECKING:
    from gridsolve.problems.opf.problem import Opf

_DEGREES_PER_RADIAN = 180 / np.pi


class OpfNlp(Assembly):
    """The NLP of an OPF, per unit, over the live buses, sources and branches of its `grid`.

    `va`, `vm`, `p` and `q` are places in x. `p_balance` and `q_balance` are places in g.
    With the `tables` of an earlier solution, `warm_start` is that solution as an iterate.
    """

    def __init__(self, problem: "Opf", tables: Tables | None = None) -> None:
        super().__init__()
        self.problem = problem
        self.grid = grid = Grid.of(problem.network)
        self.limits: list[PosedLimit] = []
        warm = warm_point(grid, tables) if tables else None
        self._point = warm or cold_point(grid)
        self._add_voltages()
        self._add_outputs()
        self._add_balances()
        self._add_flows(*self._add_taps())
        self._add_angle_limits()
        self._add_dc_lines()
        self._add_power_factors()
        self._add_emission_caps()
        add_objective(self)
        self.pivots = np.append(self.p_balance, self.q_balance), np.append(self.va, self.vm)
        self.warm_start = iterate_from(self, tables) if tables and warm else None

    def tables(self, iterate: Iterate) -> Tables:
        """The point and its multipliers, in the user's rows and units."""
        return tables_from(self, iterate)

    def _limit_pair(
        self, name: str, table: str, rows: Ints, on: Literal["x", "g"], index: Ints, size: float
    ) -> None:
        for suffix, side in (("min", -1), ("max", 1)):
            self.limits.append(
                PosedLimit(f"{name}_{suffix}", table, rows, on, index, side, lambda _: size)
            )

    def _add_voltages(self) -> None:
        grid, buses = self.grid, self.grid.network.buses
        held = np.radians(buses.va_deg[grid.bus_rows])
        room = np.where(grid.reference, 0, np.inf)
        self.va = self.add_variables(held - room, held + room, self._point.va)
        lowest, highest = buses.vm_min_pu[grid.bus_rows], buses.vm_max_pu[grid.bus_rows]
        self.vm = self.add_variables(np.maximum(lowest, 0), highest, self._point.vm)
        self._limit_pair("vm", "bus", grid.bus_rows, "x", self.vm, 1.0)

    def _add_outputs(self) -> None:
        grid, base = self.grid, self.grid.network.base_mva
        units, links = grid.generator_rows, grid.dc_line_rows
        # A fixed power factor ties Q to P, so limits on Q would only repeat those on P.
        tied = np.zeros(len(grid.source_bus), dtype=bool)
        tied[: len(units)] = np.isfinite(grid.network.generators.load_q_per_p[units])
        self.p = self.add_variables(grid.p_min, grid.p_max, self._point.p)
        self.q = self.add_variables(
            np.where(tied, -np.inf, grid.q_min), np.where(tied, np.inf, grid.q_max), self._point.q
        )
        (p_unit, p_from, _), (q_unit, q_from, q_to) = map(grid.split_sources, (self.p, self.q))
        self._limit_pair("p", "generator", units, "x", p_unit, base)
        self._limit_pair("q", "generator", units, "x", q_unit, base)
        if len(grid.network.dc_lines):
            self._limit_pair("q_from", "dc_line", links, "x", q_from, base)
            self._limit_pair("q_to", "dc_line", links, "x", q_to, base)
            # The from end injects minus what the line carries.
            for name, side in (("p_min", 1), ("p_max", -1)):
                self.limits.append(
                    PosedLimit(name, "dc_line", links, "x", p_from, side, lambda _: base)
                )

    def _add_balances(self) -> None:
        """flows out + shunt − generation = −demand"""
        grid = self.grid
        self.p_balance = self.add_rows(-grid.demand.real, -grid.demand.real)
        self.q_balance = self.add_rows(-grid.demand.imag, -grid.demand.imag)
        for rows, outputs, drawn in (
            (self.p_balance, self.p, grid.shunt.real),
            (self.q_balance, self.q, -grid.shunt.imag),
        ):
            self.add_linear(rows[grid.source_bus], outputs, -1.0)
            at = np.flatnonzero(drawn)
            self.add_term(Separable(rows[at], self.vm[at], parabola(drawn[at])))

    def _add_taps(self) -> tuple[Ints, Floats]:
        """The column of each branch's from voltage, and the fixed ratio that divides it.

        A variable tap makes the voltage u behind it a variable. Its range is then linear,
        tap_min·u ≤ v ≤ tap_max·u, and the flows need no further derivatives.
        """
        grid = self.grid
        least, most = (bound[grid.branch_rows] for bound in self.problem.tap_bounds)
        self.tapped = tapped = np.flatnonzero(least < most)
        voltage, before_tap = self.vm[grid.from_bus], self.vm[grid.from_bus[tapped]]
        tap = np.clip(self._point.tap, least, most)[tapped]
        self.behind_tap = behind = self.add_variables(0, np.inf, self.x_start[before_tap] / tap)
        voltage[tapped] = behind
        for name, side, ratio in (("tap_min", -1, least), ("tap_max", 1, most)):
            rows = self.add_rows(
                *np.sort([np.zeros(len(tap)), np.full(len(tap), -side * np.inf)], 0)
            )
            self.add_linear(rows, before_tap, 1.0)
            self.add_linear(rows, behind, -ratio[tapped])
            if len(tapped):
                branches = grid.branch_rows[tapped]
                self.limits.append(
                    PosedLimit(name, "branch", branches, "g", rows, side, lambda x: 1 / x[behind])
                )
        return voltage, np.where(least < most, 1.0, least)

    def _add_flows(self, from_voltage: Ints, ratio: Floats) -> None:
        grid, lines, base = self.grid, self.grid.network.branches, self.grid.network.base_mva
        ends = np.array([grid.from_bus, grid.to_bus])
        rate, p_max = (
            column[grid.branch_rows] / base for column in (lines.rate_mva, lines.p_max_mw)
        )
        rated, limited = np.flatnonzero(np.isfinite(rate)), np.flatnonzero(np.isfinite(p_max))
        rating = [
            self._add_rating(name, rated, rate[rated], self.vm[end[rated]])
            for name, end in zip(("rate_from", "rate_to"), ends, strict=True)
        ]
        active = self.add_rows(-p_max[limited], p_max[limited])
        if len(limited):
            branches = grid.branch_rows[limited]
            self.limits.append(
                PosedLimit("p_max", "branch", branches, "g", active, 0, lambda _: base)
            )
        rows = FlowRows(
            balance=np.array(
                [each[end] for end in ends for each in (self.p_balance, self.q_balance)]
            ),
            rated=rated,
            rate=rate[rated],
            rating=np.array(rating),
            limited=limited,
            active=active,
        )
        columns = np.array([*self.va[ends], from_voltage, self.vm[grid.to_bus]])
        self.add_term(BranchFlows(grid, columns, ratio, rows))

    def _add_rating(self, name: str, rated: Ints, rate: Floats, voltage: Ints) -> Ints:
        """|S|²/(2·rate) ≤ rate/2, and for a current ≤ v²·rate/2."""
        base, current = self.grid.network.base_mva, self.problem.flow_limit == "current"
        rows = self.add_rows(-np.inf, np.zeros(len(rate)) if current else rate / 2)
        if current:
            self.add_term(Separable(rows, voltage, parabola(-rate / 2)))

        def per_unit(x: Floats) -> Floats | float:
            return base / x[voltage] ** 2 if current else base

        branches = self.grid.branch_rows[rated]
        self.limits.append(PosedLimit(name, "branch", branches, "g", rows, 1, per_unit))
        return rows

    def _add_angle_limits(self) -> None:
        grid, lines = self.grid, self.grid.network.branches
        least = np.radians(lines.angle_min_deg[grid.branch_rows])
        most = np.radians(lines.angle_max_deg[grid.branch_rows])
        limited = np.flatnonzero(np.isfinite(least) | np.isfinite(most))
        rows = self.add_rows(least[limited], most[limited])
        self.add_linear(rows, self.va[grid.from_bus[limited]], 1.0)
        self.add_linear(rows, self.va[grid.to_bus[limited]], -1.0)
        branches = grid.branch_rows[limited]
        self._limit_pair("angle", "branch", branches, "g", rows, _DEGREES_PER_RADIAN)

    def _add_dc_lines(self) -> None:
        """p_to + (1 − loss_share)·p_from = −loss, both counted as injections."""
        grid, links = self.grid, self.grid.network.dc_lines
        _, p_from, p_to = grid.split_sources(self.p)
        loss = links.loss_mw[grid.dc_line_rows] / grid.network.base_mva
        rows = self.add_rows(-loss, -loss)
        self.add_linear(rows, p_to, 1.0)
        self.add_linear(rows, p_from, 1 - links.loss_share[grid.dc_line_rows])

    def _add_power_factors(self) -> None:
        q_per_p = self.grid.network.generators.load_q_per_p[self.grid.generator_rows]
        loads = np.flatnonzero(np.isfinite(q_per_p))
        rows = self.add_rows(np.zeros(len(loads)), 0.0)
        self.add_linear(rows, self.q[loads], 1.0)
        self.add_linear(rows, self.p[loads], -q_per_p[loads])

    def _add_emission_caps(self) -> None:
        grid, emissions = self.grid, self.problem.emissions
        if not emissions.names:
            return
        capped = np.flatnonzero(np.isfinite(emissions.caps))
        size = emissions.per_unit[capped]
        rows = self.add_rows(-np.inf, emissions.caps[capped] / size)
        rates = emissions.rates[capped][:, grid.generator_rows] * grid.network.base_mva
        self.add_linear(rows[:, None], grid.split_sources(self.p)[0], rates / size[:, None])
        self.limits.append(PosedLimit("cap", "emission", capped, "g", rows, 1, lambda _: size))

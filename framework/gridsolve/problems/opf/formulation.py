"""The OPF as a nonlinear program in polar voltages."""

from typing import TYPE_CHECKING

import numpy as np

from gridsolve.columns import Floats, Ints, Tables
from gridsolve.numerics import Iterate
from gridsolve.problems.assembly import Separable, add_curves, line, parabola
from gridsolve.problems.grid_nlp import GridNlp, PosedLimit, earlier
from gridsolve.problems.opf.flows import BranchFlows, FlowRows
from gridsolve.problems.opf.start import cold_point, warm_point
from gridsolve.problems.opf.valves import add_valves

if TYPE_CHECKING:
    from gridsolve.problems.opf.problem import Opf


class OpfNlp(GridNlp):
    """The NLP of an OPF, per unit, over the live buses, sources and branches of its `grid`.

    `va`, `vm`, `p` and `q` are places in x. `p_balance` and `q_balance` are places in g.
    With the `tables` of an earlier solution, `warm_start` is that solution as an iterate.
    """

    def __init__(self, problem: "Opf", tables: Tables | None = None) -> None:
        super().__init__(problem)
        self.problem = problem
        warm = warm_point(self.grid, tables) if tables else None
        self._point = warm or cold_point(self.grid)
        self._add_angles(self._point.va)
        self._add_voltages()
        self._add_active_outputs(self._point.p)
        self._add_reactive_outputs()
        self._add_balances()
        self._add_flows(*self._add_taps())
        self._add_angle_limits()
        self._add_dc_lines()
        self._add_power_factors()
        self._add_emission_caps()
        self._add_objective()
        self.pivots = np.append(self.p_balance, self.q_balance), np.append(self.va, self.vm)
        self.warm_start = self._iterate_from(tables) if tables and warm else None

    def tables(self, iterate: Iterate) -> Tables:
        grid, x, base = self.grid, iterate.x, self.grid.network.base_mva
        tables = self.active_tables(iterate)
        q_unit, q_from, q_to = grid.split_sources(x[self.q] * base)
        tables["bus"] = {
            "vm_pu": grid.bus_column(x[self.vm]),
            "price": tables["bus"].pop("price") - self._price_offset,
            "price_q": grid.bus_column(iterate.y[self.q_balance] / base),
        } | tables["bus"]
        tables["generator"]["q_mvar"] = grid.generator_column(q_unit)
        if self.problem.tap_ranged.any():
            tap = tables["branch"]["tap"] = self.problem.tap_bounds[0].copy()
            tap[grid.branch_rows[self._tapped]] = x[self._before_tap] / x[self._behind_tap]
        if len(grid.network.dc_lines):
            tables["dc_line"]["q_from_mvar"] = grid.dc_line_column(q_from)
            tables["dc_line"]["q_to_mvar"] = grid.dc_line_column(q_to)
        return tables | {"bus": {"id": grid.network.buses.id, **tables["bus"]}}

    def _iterate_from(self, tables: Tables) -> Iterate:
        grid, iterate = self.grid, self.multipliers_from(tables)
        price_q = np.nan_to_num(earlier(tables, "bus", "price_q", grid.bus_rows))
        iterate.y[self.q_balance] = price_q * grid.network.base_mva
        iterate.y[self.p_balance] += self._price_offset * grid.network.base_mva
        return iterate

    @property
    def _price_offset(self) -> float:
        """Losses count as generation less a fixed demand, which prices a load's own MW too."""
        return 1.0 if self.problem.objective == "losses" else 0.0

    def _add_voltages(self) -> None:
        grid, buses = self.grid, self.grid.network.buses
        lowest, highest = buses.vm_min_pu[grid.bus_rows], buses.vm_max_pu[grid.bus_rows]
        self.vm = self.add_variables(np.maximum(lowest, 0), highest, self._point.vm)
        self._limit_pair("vm", "bus", grid.bus_rows, "x", self.vm, 1.0)

    def _add_reactive_outputs(self) -> None:
        grid, base = self.grid, self.grid.network.base_mva
        units, links = grid.generator_rows, grid.dc_line_rows
        # A fixed power factor ties Q to P, so limits on Q would only repeat those on P.
        tied = np.zeros(len(grid.source_bus), dtype=bool)
        tied[: len(units)] = np.isfinite(grid.network.generators.load_q_per_p[units])
        self.q = self.add_variables(
            np.where(tied, -np.inf, grid.q_min), np.where(tied, np.inf, grid.q_max), self._point.q
        )
        q_unit, q_from, q_to = grid.split_sources(self.q)
        self._limit_pair("q", "generator", units, "x", q_unit, base)
        if len(grid.network.dc_lines):
            self._limit_pair("q_from", "dc_line", links, "x", q_from, base)
            self._limit_pair("q_to", "dc_line", links, "x", q_to, base)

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
        self._tapped = tapped = np.flatnonzero(least < most)
        voltage, before_tap = self.vm[grid.from_bus], self.vm[grid.from_bus[tapped]]
        tap = np.clip(self._point.tap, least, most)[tapped]
        behind = self.add_variables(0, np.inf, self.x_start[before_tap] / tap)
        self._before_tap, self._behind_tap = before_tap, behind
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

    def _add_power_factors(self) -> None:
        q_per_p = self.grid.network.generators.load_q_per_p[self.grid.generator_rows]
        loads = np.flatnonzero(np.isfinite(q_per_p))
        rows = self.add_rows(np.zeros(len(loads)), 0.0)
        self.add_linear(rows, self.q[loads], 1.0)
        self.add_linear(rows, self.p[loads], -q_per_p[loads])

    def _add_objective(self) -> None:
        """In the user's units: $/h, kg/h or MW."""
        grid, base, units = self.grid, self.grid.network.base_mva, self.grid.generator_rows
        if self.problem.objective == "cost":
            self._add_active_costs()
            if (rippled := self.problem.rippled_costs) is not None:
                add_valves(self, rippled, self.p[: len(units)], base)
            if (costs := grid.network.generators.reactive_cost) is not None:
                add_curves(self, costs.take(units), self.q[: len(units)], base)
        elif self.problem.objective == "emission":
            self.add_cost(self.p[: len(units)], line(base * self.emissions.objective_rate[units]))
        else:
            # Generation − demand − shunts is the branches' losses wherever power balances, and
            # unlike their sum it has a gradient at the start, by which it can be scaled.
            share = base * grid.demand.real.sum() / len(self.p)
            self.add_cost(self.p, line(np.full(len(self.p), base), -share))
            at = np.flatnonzero(grid.shunt.real)
            self.add_cost(self.vm[at], parabola(-base * grid.shunt.real[at]))

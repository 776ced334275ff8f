"""The DC OPF as a program with linear constraints."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

from gridsolve._core.answer import Answer, Status
from gridsolve.columns import Floats, Tables
from gridsolve.numerics import DcModel, Iterate, NlpResult, Restated, Stages
from gridsolve.problems.assembly import line
from gridsolve.problems.dcopf.prices import bus_prices
from gridsolve.problems.grid_nlp import GridNlp, PosedLimit, earlier

if TYPE_CHECKING:
    from gridsolve.problems.dcopf.problem import DcOpf


class DcNlp(GridNlp):
    """The least cost of a DC OPF. `restated` gives it the other objectives.

    `shed` are places in x, one for each of the `sheddable` buses, and `total_shed` is the row of
    their sum, if there are any. With the `tables` of an earlier solution of the same buses,
    `warm_start` is that solution as an iterate.
    """

    def __init__(self, problem: "DcOpf", tables: Tables | None = None) -> None:
        super().__init__(problem)
        self.problem, grid, tables = problem, self.grid, tables or {}
        base = grid.network.base_mva
        va = np.radians(earlier(tables, "bus", "va_deg", grid.bus_rows))
        p = np.concatenate(
            [
                earlier(tables, "generator", "p_mw", grid.generator_rows),
                -earlier(tables, "dc_line", "p_from_mw", grid.dc_line_rows),
                earlier(tables, "dc_line", "p_to_mw", grid.dc_line_rows),
            ]
        )
        self._add_angles(np.nan_to_num(va))
        self._add_active_outputs(np.nan_to_num(p / base))
        self._add_network()
        self._add_shedding(np.nan_to_num(earlier(tables, "bus", "shed_mw", grid.bus_rows)) / base)
        self._add_angle_limits()
        self._add_dc_lines()
        self._add_emission_caps()
        self._add_active_costs()
        self.pivots = self.p_balance, self.va
        is_warm = np.array_equal(tables.get("bus", {}).get("id", ()), grid.network.buses.id)
        self.warm_start = self.multipliers_from(tables) if is_warm else None

    def _add_network(self) -> None:
        """A branch carries b·(θ_from − θ_to) − b·shift. The constant goes to the bounds."""
        grid, model = self.grid, DcModel.of(self.grid)
        lines, base = grid.network.branches, grid.network.base_mva
        shifted = model.susceptance * model.shift
        level = model.incidence.T @ shifted - grid.demand.real - grid.shunt.real
        self.p_balance = self.add_rows(level, level)
        matrix = model.bus_matrix().tocoo()
        self.add_linear(self.p_balance[matrix.row], self.va[matrix.col], matrix.data)
        self.add_linear(self.p_balance[grid.source_bus], self.p, -1.0)
        for ratings, sides in (
            (lines.rate_mva, {"rate_from": 1, "rate_to": -1}),
            (lines.p_max_mw, {"p_max": 0}),
        ):
            limited = np.flatnonzero(np.isfinite(ratings[grid.branch_rows]))
            branches, susceptance = grid.branch_rows[limited], model.susceptance[limited]
            most = ratings[branches] / base
            rows = self.add_rows(shifted[limited] - most, shifted[limited] + most)
            self.add_linear(rows, self.va[grid.from_bus[limited]], susceptance)
            self.add_linear(rows, self.va[grid.to_bus[limited]], -susceptance)
            self.limits += [
                PosedLimit(name, "branch", branches, "g", rows, side, lambda _: base)
                for name, side in sides.items()
            ]

    def _add_shedding(self, start: Floats) -> None:
        grid, price = self.grid, self.problem.shed_price
        self.sheddable = at = np.flatnonzero((grid.demand.real > 0) & self.problem.may_shed)
        load = grid.demand.real[at]
        self.shed = self.add_variables(0, load, start[at])
        self.add_linear(self.p_balance[at], self.shed, -1.0)
        self._shed_slope = np.inf if price is None else price * grid.network.base_mva
        self.add_cost(self.shed, line(np.full(len(at), self._shed_slope)))
        # The bound of twice the load never binds; it is lowered to serve the load first.
        self.total_shed = self.add_rows(-np.inf, [2 * load.sum()] if len(at) else [])
        self.add_linear(self.total_shed[:, None], self.shed, 1.0)

    def restated(self, program: Restated, cost: float = 0.0, emission: float = 0.0) -> Restated:
        """The program with the objective  cost·($/h) + emission·(kg/h)."""
        return attrs.evolve(
            program, weight=cost, linear=emission * self._per_output(self.emissions.objective_rate)
        )

    def _per_output(self, per_mwh: Floats) -> Floats:
        """A rate for each generator of the network, as the slopes of a function of x."""
        grid, slopes = self.grid, np.zeros(len(self.x_start))
        slopes[grid.split_sources(self.p)[0]] = per_mwh[grid.generator_rows] * grid.network.base_mva
        return slopes

    def tables(self, iterate: Iterate) -> dict[str, dict[str, Floats]]:
        grid, tables = self.grid, self.active_tables(iterate)
        if self.problem.may_shed:
            shed = np.bincount(self.sheddable, iterate.x[self.shed], grid.bus_count)
            stranded = grid.network.topology.cut_off * np.maximum(grid.network.buses.load_mw, 0)
            tables["bus"]["shed_mw"] = grid.bus_column(shed * grid.network.base_mva, 0.0) + stranded
        return tables

    def least(self, stages: Stages, program: Restated) -> Answer | NlpResult:
        """The answer at the program's optimum, or the result of a solve that found none."""
        result = stages.optimum(program, self.warm_start)
        if result.status is not Status.SOLVED:
            return result
        return self.answer(stages, program, result.iterate, program.among_optima(result.iterate))

    def answer(
        self, stages: Stages, program: Restated, optimum: Iterate, optima: Restated
    ) -> Answer:
        """The best of the `optima` by the other objective, with the prices of the `optimum`."""
        is_cost = program.weight != 0
        x = stages.break_tie(optima, self.restated(optima, cost=not is_cost, emission=is_cost))
        grid, emissions = self.grid, self.emissions
        tables = self.tables(attrs.evolve(optimum, x=x))
        mu_cap = tables["emission"]["mu_cap"] if emissions.names else np.empty(0)
        charge = (mu_cap + program.weight * emissions.prices) @ emissions.rates
        ceiling = self._shed_slope if is_cost else np.inf
        prices = bus_prices(self, program, optimum, self._per_output(charge), ceiling)
        for name, part in prices.items():
            tables["bus"][name] = grid.bus_column(part / grid.network.base_mva)
        return stages.answer(
            status=Status.SOLVED, tables=tables, summary=emissions.cap_prices(mu_cap)
        )

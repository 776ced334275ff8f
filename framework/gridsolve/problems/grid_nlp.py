"""What the NLPs of the DC and the AC optimal power flow share: angles and active power."""

import abc
from collections.abc import Callable
from typing import Literal

import attrs
import numpy as np

from gridsolve.columns import Floats, Ints, Tables
from gridsolve.numerics import Grid, Iterate
from gridsolve.problems.assembly import Assembly, add_curves, line
from gridsolve.problems.emission import EmissionProblem

_DEGREES_PER_RADIAN = 180 / np.pi


@attrs.frozen(eq=False)
class PosedLimit:
    """Where a limit of the problem stands in the NLP.

    The `rows` of its `table` are bounds on the entries `index` of x or g: the upper bounds for
    `side` 1, the lower for −1, and both for 0. Moving such a bound outwards by 1 moves the limit
    by `per_unit` of the user's units, which may depend on x.
    """

    name: str
    table: str
    rows: Ints
    on: Literal["x", "g"]
    index: Ints
    side: int
    per_unit: Callable[[Floats], Floats | float]


class GridNlp(Assembly):
    """An NLP, per unit, over the live buses, sources and branches of its `grid`.

    `va` and `p` are places in x. `p_balance` are places in g, of rows that say: what a bus sends
    less what its sources give is minus its demand.
    """

    p_balance: Ints

    def __init__(self, problem: EmissionProblem) -> None:
        super().__init__()
        self.grid = Grid.of(problem.network)
        self.emissions = problem.emissions
        self.limits: list[PosedLimit] = []

    @abc.abstractmethod
    def tables(self, iterate: Iterate) -> Tables:
        """The point and its multipliers, in the user's rows and units."""

    def active_tables(self, iterate: Iterate) -> dict[str, dict[str, Floats]]:
        """Angles, active outputs, prices of active power, and the multipliers of all limits."""
        grid, network, x = self.grid, self.grid.network, iterate.x
        p_unit, p_from, p_to = grid.split_sources(x[self.p] * network.base_mva)
        tables: dict[str, dict[str, Floats]] = {
            "bus": {
                "va_deg": grid.bus_column(np.degrees(x[self.va])),
                "price": grid.bus_column(iterate.y[self.p_balance] / network.base_mva),
            },
            "generator": {"p_mw": grid.generator_column(p_unit)},
            "branch": {},
        }
        if len(network.dc_lines):
            tables["dc_line"] = {
                "p_from_mw": grid.dc_line_column(-p_from),
                "p_to_mw": grid.dc_line_column(p_to),
            }
        lengths = {
            "bus": len(network.buses),
            "generator": len(network.generators),
            "branch": len(network.branches),
            "dc_line": len(network.dc_lines),
            "emission": len(self.emissions.names),
        }
        for limit in self.limits:
            signed = (iterate.z if limit.on == "x" else iterate.y)[limit.index]
            size = np.maximum(limit.side * signed, 0) if limit.side else np.abs(signed)
            column = np.zeros(lengths[limit.table])
            column[limit.rows] = size / limit.per_unit(x)
            tables.setdefault(limit.table, {})[f"mu_{limit.name}"] = column
        return tables

    def multipliers_from(self, tables: Tables) -> Iterate:
        """The start, with the active prices and limits' multipliers that the tables have."""
        grid, x = self.grid, self.x_start
        y, z = self.y_start.copy(), np.zeros(len(x))
        price = earlier(tables, "bus", "price", grid.bus_rows)
        y[self.p_balance] = np.nan_to_num(price) * grid.network.base_mva
        for limit in (each for each in self.limits if len(each.rows)):
            size = np.nan_to_num(earlier(tables, limit.table, f"mu_{limit.name}", limit.rows))
            side = limit.side or np.sign(self.constraints(x)[limit.index])
            (z if limit.on == "x" else y)[limit.index] += side * size * limit.per_unit(x)
        return Iterate(x, y, z)

    def _limit_pair(
        self, name: str, table: str, rows: Ints, on: Literal["x", "g"], index: Ints, size: float
    ) -> None:
        for suffix, side in (("min", -1), ("max", 1)):
            self.limits.append(
                PosedLimit(f"{name}_{suffix}", table, rows, on, index, side, lambda _: size)
            )

    def _add_angles(self, start: Floats) -> None:
        grid = self.grid
        held = np.radians(grid.network.buses.va_deg[grid.bus_rows])
        room = np.where(grid.reference, 0, np.inf)
        self.va = self.add_variables(held - room, held + room, start)

    def _add_active_outputs(self, start: Floats) -> None:
        grid, base = self.grid, self.grid.network.base_mva
        self.p = self.add_variables(grid.p_min, grid.p_max, start)
        p_unit, p_from, _ = grid.split_sources(self.p)
        self._limit_pair("p", "generator", grid.generator_rows, "x", p_unit, base)
        if len(grid.network.dc_lines):
            # The from end injects minus what the line carries.
            self.limits += [
                PosedLimit(name, "dc_line", grid.dc_line_rows, "x", p_from, side, lambda _: base)
                for name, side in (("p_min", 1), ("p_max", -1))
            ]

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

    def _add_emission_caps(self) -> None:
        grid, emissions = self.grid, self.emissions
        if not emissions.names:
            return
        capped = np.flatnonzero(np.isfinite(emissions.caps))
        size = emissions.per_unit[capped]
        rows = self.add_rows(-np.inf, emissions.caps[capped] / size)
        rates = emissions.rates[capped][:, grid.generator_rows] * grid.network.base_mva
        self.add_linear(rows[:, None], grid.split_sources(self.p)[0], rates / size[:, None])
        self.limits.append(PosedLimit("cap", "emission", capped, "g", rows, 1, lambda _: size))

    def _add_active_costs(self) -> None:
        """The curves of generators and DC lines, and the emission charge."""
        grid, network, base = self.grid, self.grid.network, self.grid.network.base_mva
        p_unit, p_from, _ = grid.split_sources(self.p)
        for costs, rows, columns, size in (
            (network.generators.cost, grid.generator_rows, p_unit, base),
            (network.dc_lines.cost, grid.dc_line_rows, p_from, -base),
        ):
            if costs is not None:
                add_curves(self, costs.take(rows), columns, size)
        if self.emissions.prices.any():
            self.add_cost(p_unit, line(base * self.emissions.charge_rate[grid.generator_rows]))


def earlier(tables: Tables, table: str, column: str, rows: Ints) -> Floats:
    """These rows of an earlier solution's column, with NaN for those that it lacks."""
    known = np.asarray(tables.get(table, {}).get(column, ()), dtype=float)
    known = np.append(known if known.ndim == 1 else (), np.nan)
    return known[np.minimum(rows, len(known) - 1)]

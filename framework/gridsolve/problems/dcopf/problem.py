"""The question that a DC OPF asks, and the check of its answer."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar, Literal

import attrs
import numpy as np

from gridsolve._core.answer import Answer
from gridsolve._core.check import DEFAULT_TOLERANCE, Assessment, Violation, point_column
from gridsolve._core.run import Run
from gridsolve.columns import Columns, Floats, Tables
from gridsolve.errors import InputError
from gridsolve.numerics import DcModel, SmoothSolver
from gridsolve.problems.costing import Bill, cost_curves, nonconvex_curve
from gridsolve.problems.dc_state import DcState
from gridsolve.problems.dcopf.solving import solve_dcopf
from gridsolve.problems.emission import EmissionProblem
from gridsolve.problems.limits import Limit, binding_table
from gridsolve.problems.relaxation import RELAXATION_SCREEN, unsupplied


@attrs.frozen(kw_only=True)
class DcOpf(EmissionProblem):
    """The least cost or emission at which the DC model of a network carries its load.

    With a `shed_price` in $/MWh, any part of any bus's load may be shed at that price.
    """

    kind: ClassVar[str] = "dcopf"
    screen: ClassVar[Mapping[str, Sequence[str]]] = {
        "relaxation": RELAXATION_SCREEN,
        "binding": ("element", "limit", "value", "unit", "price"),
        "shed": ("bus", "load_mw", "shed_mw"),
        "generator": ("bus", "p_mw", "cost"),
        "bus": ("id", "price", "price_energy", "price_congestion", "price_emission"),
    }

    objective: Literal["cost", "emission"] = "cost"
    shed_price: float | None = None

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if mistakes := list(self._mistakes()):
            raise InputError("\n  ".join(mistakes))

    def _mistakes(self) -> Iterator[str]:
        if self.objective not in ("cost", "emission"):
            yield "key 'objective' must be one of cost, emission"
        if self.objective == "cost" and self.network.generators.cost is None:
            yield "the network has no generator costs; add them, or ask for the problem 'pf'"
        if self.shed_price is not None and not self.shed_price >= 0:
            yield f"key 'shed_price' must not be negative, and is {self.shed_price:g}"

    @property
    def may_shed(self) -> bool:
        """An infinite price forbids shedding, so that an override can lift a study's."""
        return self.shed_price is not None and self.shed_price < math.inf

    def warnings(self) -> tuple[str, ...]:
        costs, running = self.network.generators.cost, self.network.topology.live_generator
        if costs is not None and np.any(costs.has_valves & running):
            return (*super().warnings(), "the DC OPF leaves the valve points out of the costs")
        return super().warnings()

    def infeasibility(self) -> str | None:
        return unsupplied(self.network, (self.network.buses.load_mw > 0) & (not self.may_shed))

    def why_not_smooth(self) -> str | None:
        return DcModel.obstacle(self.network) or nonconvex_curve(self.network, reactive=False)

    def why_not_linear(self) -> str | None:
        """What keeps this problem from being a linear program, if anything."""
        for _, costs, table, live in cost_curves(self.network, reactive=False):
            if (curved := costs.is_curved & live).any():
                return f"the cost of {table.label(int(np.argmax(curved)))} is curved"
        return None

    def solve_smoothly(self, solver: SmoothSolver, run: Run) -> Answer:
        return solve_dcopf(self, solver, run)

    def limits_at(self, tables: Tables) -> list[Limit]:
        """Every limit but those on shedding, with its value at the point in the tables."""
        state = DcState.of(self.network, tables)
        return state.limits() + self.emissions.limits(state.output)

    def objective_at(self, tables: Tables) -> float:
        """The objective at the point in the tables, as the check has it."""
        state = DcState.of(self.network, tables)
        return self._objective(state, self._bill(state), self._shedding(tables)[1])

    def _objective(self, state: DcState, bill: Bill, shed_cost: float) -> float:
        if self.objective == "emission":
            return float(self.emissions.objective_rate @ state.output)
        charge = float(self.emissions.charge_rate @ state.output)
        return bill.weighted + shed_cost + charge

    def _bill(self, state: DcState) -> Bill:
        return Bill.of(self.network, state.output, state.dc_sent, valve_points=False)

    def _shedding(self, tables: Tables) -> tuple[Floats, float]:
        """The MW that each bus sheds, and the cost of them all."""
        count = len(self.network.buses)
        if self.shed_price is None or not self.may_shed:
            return np.zeros(count), 0.0
        shed = point_column(tables, "bus", "shed_mw", count)
        return shed, float(shed.sum()) * self.shed_price

    def assess(self, answer: Answer) -> Assessment | None:
        if "generator" not in answer.tables and "bus" not in answer.tables:
            return None
        network, emissions = self.network, self.emissions
        state, limits = DcState.of(network, answer.tables), self.limits_at(answer.tables)
        bill, (shed, shed_cost) = self._bill(state), self._shedding(answer.tables)
        summary = bill.summary | emissions.summary(state.output) | state.summary()
        summary["shed_mw"] = float(shed.sum())
        del summary["losses_mw"]
        if self.may_shed:
            summary |= {"cost": summary.get("cost", 0.0) + shed_cost, "shed_cost": shed_cost}
        tables = state.tables() | emissions.tables(state.output) | self._shed_table(shed)
        tables["bus"] = {**tables["bus"], "shed_mw": shed}
        tables["generator"] = {**tables["generator"], **bill.generator_columns}
        units = network.generators
        if units.cost is not None:
            tables |= units.cost.wind_tables(
                state.output, units.bus, network.topology.live_generator
            )
        tables["binding"] = binding_table(limits, answer.tables)
        return Assessment(
            objective=self._objective(state, bill, shed_cost),
            violations=[
                *state.balance(shed),
                *(limit.violation() for limit in limits),
                *self._shed_violations(shed),
            ],
            summary=summary,
            tables=tables,
        )

    def _shed_violations(self, shed: Floats) -> Iterator[Violation]:
        """A bus sheds from none to all of its load, and all of it if it is cut off."""
        network, topology = self.network, self.network.topology
        most = np.maximum(network.buses.load_mw, 0) * (topology.live_bus | topology.cut_off)
        for name, beyond in (
            ("shed", np.maximum(-shed, shed - most)),
            ("unserved_load", (most - shed) * topology.cut_off),
        ):
            yield Violation.worst(name, beyond / network.base_mva, network.buses.label)

    def _shed_table(self, shed: Floats) -> dict[str, Columns]:
        if not self.may_shed:
            return {}
        buses = self.network.buses
        rows = np.flatnonzero(shed > DEFAULT_TOLERANCE * self.network.base_mva)
        rows = rows[np.argsort(-shed[rows], kind="stable")]
        return {
            "shed": {"bus": buses.id[rows], "load_mw": buses.load_mw[rows], "shed_mw": shed[rows]}
        }

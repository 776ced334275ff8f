"""The question that an OPF asks, and the check of its answer."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar, Literal

import attrs
import numpy as np

from gridsolve._core.answer import Answer
from gridsolve._core.check import Assessment, Violation, point_column
from gridsolve._core.run import Run
from gridsolve.columns import Bools, Floats
from gridsolve.curves import Costs
from gridsolve.errors import InputError
from gridsolve.numerics import SmoothSolver
from gridsolve.problems.ac_state import AcState
from gridsolve.problems.costing import Bill, nonconvex_curve
from gridsolve.problems.emission import EmissionProblem
from gridsolve.problems.limits import Limit, binding_table
from gridsolve.problems.opf.solving import solve_opf
from gridsolve.problems.relaxation import RELAXATION_SCREEN, unsupplied


@attrs.frozen(kw_only=True)
class Opf(EmissionProblem):
    """The least cost, losses or emission at which a network carries its load within its limits.

    `flow_limit` says what a branch's rating limits. `tap_range` frees the tap of every off-nominal
    transformer that has no range of its own, and `variable_taps = false` fixes them all. With a
    `tap_step`, a tap's positions are its minimum plus whole steps. `valve_trials` limits the
    search among the local optima that valve points make, and `valve_seed` seeds it.
    """

    kind: ClassVar[str] = "opf"
    screen: ClassVar[Mapping[str, Sequence[str]]] = {
        "relaxation": RELAXATION_SCREEN,
        "binding": ("element", "limit", "value", "unit", "price"),
        "wind": ("bus", "p_mw", "expected_mw", "shortfall_probability"),
        "generator": ("bus", "p_mw", "q_mvar", "cost"),
    }

    objective: Literal["cost", "losses", "emission"] = "cost"
    flow_limit: Literal["apparent", "current"] = "apparent"
    variable_taps: bool = True
    tap_range: tuple[float, ...] | None = None
    tap_step: float | None = None
    valve_points: bool = True
    valve_trials: int = attrs.field(default=10, validator=attrs.validators.ge(0))
    valve_seed: int = attrs.field(default=0, validator=attrs.validators.ge(0))

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if mistakes := list(self._mistakes()):
            raise InputError("\n  ".join(mistakes))

    def _mistakes(self) -> Iterator[str]:
        for name, choices in (
            ("objective", ("cost", "losses", "emission")),
            ("flow_limit", ("apparent", "current")),
        ):
            if getattr(self, name) not in choices:
                yield f"key '{name}' must be one of {', '.join(choices)}"
        if self.objective == "cost" and self.network.generators.cost is None:
            yield (
                "the network has no generator costs; add them, "
                "set objective = 'losses', or ask for the problem 'pf'"
            )
        ends = self.tap_range
        if ends is not None and not (len(ends) == 2 and 0 < ends[0] <= ends[1] < math.inf):
            yield f"key 'tap_range' must be [least, most], both positive, not {list(ends)}"
        if self.tap_step is not None and not 0 < self.tap_step < math.inf:
            yield f"key 'tap_step' must be positive, not {self.tap_step:g}"

    @functools.cached_property
    def tap_bounds(self) -> tuple[Floats, Floats]:
        """The least and the most that each branch's tap can be. They are equal for a fixed tap."""
        lines = self.network.branches
        least, most = lines.tap_min, lines.tap_max
        if self.tap_range is not None:
            freed = np.isnan(least) & (lines.tap != 1)
            least, most = (
                np.where(freed, *pair) for pair in zip(self.tap_range, (least, most), strict=True)
            )
        if self.tap_step is not None:
            most = least + self.tap_step * np.floor((most - least) / self.tap_step + 1e-9)
        ranged = self.tap_ranged
        return np.where(ranged, least, lines.tap), np.where(ranged, most, lines.tap)

    @property
    def tap_ranged(self) -> Bools:
        """The branches whose taps are part of the answer."""
        lines = self.network.branches
        ranged = np.isfinite(lines.tap_min) | ((lines.tap != 1) & (self.tap_range is not None))
        return np.asarray(ranged & self.network.topology.live_branch & self.variable_taps)

    def warnings(self) -> tuple[str, ...]:
        keys = [key for key in ("tap_range", "tap_step") if getattr(self, key) is not None]
        if not keys or not self.variable_taps or self.tap_ranged.any():
            return super().warnings()
        cause = "no tap in service is off 1" if self.tap_range else "no tap has a range"
        return (*super().warnings(), f"key '{keys[0]}' has no effect: {cause}")

    def infeasibility(self) -> str | None:
        buses = self.network.buses
        return unsupplied(self.network, (buses.load_mw != 0) | (buses.load_mvar != 0))

    @property
    def rippled_costs(self) -> Costs | None:
        """The costs of the running units, if valve points are part of the objective."""
        costs, running = self.network.generators.cost, self.network.topology.live_generator
        if costs is None or not self.valve_points or self.objective != "cost":
            return None
        return costs.take(running) if costs.has_valves[running].any() else None

    def why_not_smooth(self) -> str | None:
        return nonconvex_curve(self.network) if self.objective == "cost" else None

    def has_many_optima(self) -> bool:
        return self.rippled_costs is not None

    def solve_smoothly(self, solver: SmoothSolver, run: Run) -> Answer:
        return solve_opf(self, solver, run)

    def assess(self, answer: Answer) -> Assessment | None:
        if "generator" not in answer.tables and "bus" not in answer.tables:
            return None
        network, emissions = self.network, self.emissions
        tap = self.tap_bounds[0]
        if (ranged := self.tap_ranged).any():
            tap = np.where(ranged, point_column(answer.tables, "branch", "tap", len(tap)), tap)
        state = AcState.of(network, answer.tables, tap)
        limits, p_mw = self.limits(state), state.output.real
        bill = Bill.of(network, p_mw, -state.dc_from.real, state.output.imag, self.valve_points)
        summary = bill.summary | state.summary() | emissions.summary(p_mw)
        tables = state.tables(self.flow_limit == "current") | emissions.tables(p_mw)
        tables["generator"] = {**tables["generator"], **bill.generator_columns}
        if ranged.any():
            tables["branch"] = {**tables["branch"], "tap": tap}
        units = network.generators
        if units.cost is not None:
            tables |= units.cost.wind_tables(p_mw, units.bus, network.topology.live_generator)
        tables["binding"] = binding_table(limits, answer.tables)
        if self.objective == "cost":
            objective = float(bill.weighted + emissions.charge_rate @ p_mw)
        elif self.objective == "emission":
            objective = float(emissions.objective_rate @ p_mw)
        else:
            objective = summary["losses_mw"]
        return Assessment(
            objective=objective,
            violations=[
                *state.balance(),
                *(limit.violation() for limit in limits),
                *self._further_violations(state),
            ],
            summary=summary,
            tables=tables,
        )

    def limits(self, state: AcState) -> list[Limit]:
        """Every limit of the problem, with its value at an operating point."""
        limits = state.limits(self.flow_limit == "current")
        if (ranged := self.tap_ranged).any():
            label = self.network.branches.label
            limits += Limit.pair(
                "tap", "branch", label, state.tap, self.tap_bounds, ranged, "pu", 1
            )
        return limits + self.emissions.limits(state.output.real)

    def _further_violations(self, state: AcState) -> Iterator[Violation]:
        network, units, base = self.network, self.network.generators, self.network.base_mva
        load = np.abs(network.buses.load_mw + 1j * network.buses.load_mvar)
        yield Violation.worst(
            "unserved_load", network.topology.cut_off * load / base, network.buses.label
        )
        q_per_p = units.load_q_per_p
        off_factor = np.where(np.isnan(q_per_p), 0, state.output.imag - q_per_p * state.output.real)
        yield Violation.worst("power_factor", np.abs(off_factor) / base, units.label)
        if self.tap_step is not None:
            steps = (state.tap - self.tap_bounds[0]) / self.tap_step
            between = np.abs(steps - np.round(steps)) * self.tap_step
            yield Violation.worst("tap_step", between, network.branches.label)

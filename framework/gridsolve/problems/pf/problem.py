"""The power flow, and the check of an answer to it."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

from gridsolve._core.answer import Answer
from gridsolve._core.check import Assessment, Violation
from gridsolve._core.problem import NetworkProblem
from gridsolve.columns import Floats, Tables, side_by_side, sums_at
from gridsolve.errors import InputError
from gridsolve.numerics import Grid, Schedule
from gridsolve.problems.ac_state import AcState, wrapped
from gridsolve.problems.dc_state import DcState
from gridsolve.problems.limits import exceeded_table
from gridsolve.problems.pf.participation import participation_key, participation_weights


@attrs.frozen(kw_only=True)
class PowerFlow(NetworkProblem):
    """The voltages and flows that follow from the network's outputs and set-points.

    With `q_limits`, a bus other than a reference gives up its voltage rather than exceed its
    units' reactive limits. `participation` says who covers the imbalance: "slack", all units in
    proportion to "capacity" or "output", or a factor for each generator.

    An answer is checked against the AC equations, unless its `model` is "dc" or "lossy dc".
    """

    kind: ClassVar[str] = "pf"
    outputs_are_given: ClassVar[bool] = True
    screen: ClassVar[Mapping[str, Sequence[str]]] = {
        "exceeded": ("element", "limit", "value", "bound", "unit"),
        "generator": ("bus", "p_mw", "q_mvar"),
        "bus": ("id", "vm_pu", "va_deg"),
    }

    q_limits: bool = False
    participation: Any = attrs.field(default="slack", converter=participation_key)

    def __attrs_post_init__(self) -> None:
        participation_weights(self.participation, self.network)

    @functools.cached_property
    def schedule(self) -> Schedule:
        """The question per unit, as solvers take it."""
        grid = Grid.of(self.network)
        if grid.bus_count == 0:
            raise InputError(f"{self.name}: a power flow needs a generator in service")
        schedule = Schedule.of(grid, participation_weights(self.participation, self.network))
        if not self.q_limits:
            return schedule
        reactive = np.clip(schedule.output.imag, grid.q_min, grid.q_max)
        return attrs.evolve(schedule, output=schedule.output.real + 1j * reactive)

    def stackable(self) -> frozenset[str]:
        # Shares that follow the outputs would give each scenario equations of its own.
        outputs = () if self.participation == "output" else ("generator.p_mw",)
        return frozenset({"bus.load_mw", "bus.load_mvar", "generator.q_mvar", *outputs})

    def point(
        self, va: Floats, p: Floats, vm: Floats | None = None, q: Floats | None = None
    ) -> Tables:
        """The tables of an answer, from per-unit values of the schedule's buses and sources."""
        grid, base = self.schedule.grid, self.network.base_mva
        # The grid's columns have their rows first, and a stack has its scenarios first.
        units, sent, _ = grid.split_sources(p.T * base)
        tables = {
            "bus": {"va_deg": grid.bus_column(np.degrees(va.T))},
            "generator": {"p_mw": grid.generator_column(units)},
            "dc_line": {"p_from_mw": grid.dc_line_column(-sent)},
        }
        if vm is not None and q is not None:
            units, from_ends, to_ends = grid.split_sources(q.T * base)
            tables["bus"]["va_deg"] = wrapped(tables["bus"]["va_deg"])
            tables["bus"]["vm_pu"] = grid.bus_column(vm.T)
            tables["generator"]["q_mvar"] = grid.generator_column(units)
            tables["dc_line"]["q_from_mvar"] = grid.dc_line_column(from_ends)
            tables["dc_line"]["q_to_mvar"] = grid.dc_line_column(to_ends)
        if len(self.network.dc_lines) == 0:
            del tables["dc_line"]
        return {name: {key: c.T for key, c in table.items()} for name, table in tables.items()}

    def assess(self, answer: Answer) -> Assessment | None:
        if "bus" not in answer.tables:
            return None
        state: AcState | DcState
        if answer.model in ("dc", "lossy dc"):
            state = DcState.of(self.network, answer.tables, losses=answer.model != "dc")
            p = self._of_sources(state.output, -state.dc_sent, state.dc_delivered)
            controls = []
        else:
            state = AcState.of(self.network, answer.tables)
            output = self._of_sources(state.output, state.dc_from, state.dc_to)
            p, controls = output.real, self._voltage_control(state.vm_pu, output.imag)
        surplus = (p - self.schedule.output.real)[..., : len(self.schedule.grid.generator_rows)]
        exceeded = exceeded_table(state.limits())
        return Assessment(
            objective=None,
            violations=[*state.balance(), *self._active_control(state.va_deg, p), *controls],
            summary={
                **state.summary(),
                "imbalance_mw": surplus.sum(axis=-1) * self.network.base_mva,
                "exceeded_limits": np.bincount(exceeded["scenario"], minlength=len(p))
                if p.ndim > 1
                else len(exceeded["limit"]),
            },
            tables={**state.tables(), "exceeded": exceeded},
        )

    def _of_sources(self, units: Any, from_ends: Any, to_ends: Any) -> Any:
        unit, link = self.schedule.grid.generator_rows, self.schedule.grid.dc_line_rows
        return (
            side_by_side(units[..., unit], from_ends[..., link], to_ends[..., link])
            / self.network.base_mva
        )

    def _active_control(self, va_deg: Floats, p: Floats) -> list[Violation]:
        """References keep their angle, and outputs leave the schedule only by their shares."""
        schedule, reference = self.schedule, self.schedule.reference
        share, slack, moved = schedule.share, schedule.slack, p - schedule.output.real
        imbalance = sums_at(slack, share * moved, len(reference)) / np.bincount(
            slack, share**2, len(reference)
        )
        rows = schedule.grid.bus_rows[reference]
        turned = abs(np.radians(wrapped(va_deg[..., rows] - np.degrees(schedule.va[reference]))))
        return [
            Violation.worst_in_each(
                "p_schedule", abs(moved - share * imbalance[..., slack]), self._source
            ),
            Violation.worst_in_each(
                "reference_angle", turned, lambda k: self.network.buses.label(rows[k])
            ),
        ]

    def _voltage_control(self, vm_pu: Floats, q: Floats) -> list[Violation]:
        """A source holds its voltage or its output; at a limit, the voltage gives way one way."""
        schedule, grid = self.schedule, self.schedule.grid
        at = grid.source_bus
        regulates = schedule.regulated[at]
        sag = np.where(regulates, schedule.vm[at] - vm_pu[..., grid.bus_rows[at]], 0)
        astray, off_set_point = np.where(regulates, 0, abs(q - schedule.output.imag)), abs(sag)
        if self.q_limits:
            limited = regulates & ~np.isin(at, schedule.reference)
            room = np.where(sag > 0, grid.q_max - q, q - grid.q_min)
            off_set_point = np.where(limited, np.minimum(abs(sag), room), abs(sag))
            astray = np.where(limited, abs(q - np.clip(q, grid.q_min, grid.q_max)), astray)
        return [
            Violation.worst_in_each("vm_set_point", off_set_point, self._source),
            Violation.worst_in_each("q_schedule", astray, self._source),
        ]

    def _source(self, source: int) -> str:
        unit, link = self.schedule.grid.generator_rows, self.schedule.grid.dc_line_rows
        if source < len(unit):
            return self.network.generators.label(unit[source])
        return self.network.dc_lines.label(link[(source - len(unit)) % len(link)])

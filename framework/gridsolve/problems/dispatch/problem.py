"""The dispatch problem and its check."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from gridsolve._core.answer import Answer
from gridsolve._core.check import Assessment, Violation, point_column
from gridsolve._core.problem import Problem
from gridsolve._core.settings import field_names, structure
from gridsolve.columns import Bools, Columns, Floats, floats
from gridsolve.curves import Costs
from gridsolve.errors import InputError, blamed_on
from gridsolve.network import Generators, Network
from gridsolve.problems.dispatch.keys import DispatchKeys, network_notes, total_load_mw
from gridsolve.problems.dispatch.losses import LossFormula, delivery_range
from gridsolve.problems.dispatch.margins import Margins
from gridsolve.problems.dispatch.refitting import with_fitted_losses
from gridsolve.problems.dispatch.units import HUGE, NO_BUS, Units, unit_label
from gridsolve.problems.limits import Limit

_MW_PER_UNIT = 100.0
_ROUNDING_MW = 1e-7
_CURVATURE_SAMPLES = 65


def _as_generators(units: Generators | Units) -> Generators:
    return units.generators() if isinstance(units, Units) else units


@attrs.frozen(kw_only=True)
class Dispatch(Problem):
    """Least `Σ cost(P)` such that `ΣP = demand_mw + losses(P)` and `p_min_mw ≤ P ≤ p_max_mw`.

    A solver reads `costs`, `p_min_mw`, `p_max_mw`, `demand_mw` and `losses`, and answers with the
    column `generator.p_mw`, or simply `problem.answer(p_mw)`. Prices, multipliers and factors
    follow from that. A demand that the units cannot meet never reaches a solver.
    """

    kind: ClassVar[str] = "dispatch"
    screen: ClassVar[Mapping[str, Sequence[str]]] = {
        "generator": (
            *("name", "bus", "p_mw", "cost", "incremental_cost", "penalty_factor"),
            *("participation", "mu_p_min", "mu_p_max"),
        ),
        "wind": ("generator", "p_mw", "expected_mw", "shortfall_probability"),
        "stack": ("price", "from_mw", "to_mw", "generator", "block_mw", "taken_mw"),
    }

    units: Generators = attrs.field(converter=_as_generators)
    demand_mw: float = attrs.field(converter=float)
    losses: LossFormula | None = None
    notes: tuple[str, ...] = attrs.field(default=(), eq=False)

    def __attrs_post_init__(self) -> None:
        units = self.units
        if units.cost is None or len(units) == 0:
            raise InputError("a dispatch needs units with costs")
        if not abs(self.demand_mw) < HUGE:
            raise InputError(f"demand_mw must be below {HUGE:g}, not {self.demand_mw}")
        if (crossed := units.in_service & ~(units.p_min_mw <= units.p_max_mw)).any():
            raise InputError(f"p_min_mw is above p_max_mw: {self.label(int(crossed.argmax()))}")
        if self.losses and len(self.losses.b) != len(units):
            raise InputError(
                f"the loss formula is for {len(self.losses.b)} units, but there are {len(units)}"
            )

    @classmethod
    def study_keys(cls) -> frozenset[str]:
        return field_names(DispatchKeys)

    @classmethod
    def from_study(cls, data: object, settings: Mapping[str, Any]) -> Self:
        keys = structure(DispatchKeys, settings)
        listed = keys.listed_units(data)
        network = keys.apply(data) if isinstance(data, Network) else None
        if network:
            units = attrs.evolve(network.generators, in_service=network.topology.live_generator)
        else:
            units = keys.add_farms(listed)
        if not keys.valve_points:
            units = units.without_valves()
        if keys.demand_mw is not None:
            demand_mw = keys.demand_mw * keys.load_scale
        elif network:
            demand_mw = total_load_mw(network)
        else:
            raise InputError("the demand is missing; give it as in --set demand_mw=850")
        notes = network_notes(network) if network else getattr(data, "warnings", ())
        problem = cls(
            name=network.name if network else "units", units=units, demand_mw=demand_mw, notes=notes
        )
        with blamed_on("key 'losses'"):
            formula = keys.losses.formula(len(listed), len(units))
            if not keys.losses.fit:
                return attrs.evolve(problem, losses=formula) if formula else problem
            if network is None:
                raise InputError("fitting a loss formula needs a network")
            return with_fitted_losses(problem, network, keys.losses)

    @property
    def costs(self) -> Costs:
        """The cost curves, one for each unit."""
        assert self.units.cost is not None
        return self.units.cost

    @functools.cached_property
    def p_min_mw(self) -> Floats:
        """Each unit's least output: 0 if it is out of service, and never infinite."""
        return self._finite(self.units.p_min_mw)

    @functools.cached_property
    def p_max_mw(self) -> Floats:
        """Each unit's greatest output: 0 if it is out of service, and never infinite."""
        return self._finite(self.units.p_max_mw)

    def _finite(self, limit: Floats) -> Floats:
        # An absent limit becomes one that no balanced dispatch of the others can reach.
        stated = np.abs([self.units.p_min_mw, self.units.p_max_mw])
        far = 2 * (abs(self.demand_mw) + stated[stated < HUGE].sum()) + 1
        return floats(np.where(self.units.in_service, np.clip(limit, -far, far), 0.0))

    @functools.cached_property
    def nonconvex(self) -> Bools:
        """Which units can move along a cost curve that is not convex."""
        costs, lower, upper = self.costs, self.p_min_mw, self.p_max_mw
        found = costs.has_valves | costs.segments.nonconvex(len(costs))
        # The curvature of a cubic is least at one end.
        count = _CURVATURE_SAMPLES if costs.polynomial[:, 4:].any() else 2
        for share in np.linspace(0, 1, count):
            found |= costs.smooth(lower + share * (upper - lower))[2] < 0
        return found & (upper > lower)

    def cost(self, p_mw: Floats) -> float:
        """The objective: the cost of the units in service, in $/h."""
        return float(self.costs.value(p_mw)[self.units.in_service].sum())

    def surplus_mw(self, p_mw: Floats) -> float:
        """Generation beyond the demand and the losses. A solution has none."""
        return float(p_mw.sum()) - self.demand_mw - (self.losses.value(p_mw) if self.losses else 0)

    def answer(self, p_mw: Floats, **fields: Any) -> Answer:
        """The Answer for these outputs, with further fields such as `iterations`."""
        tables = {"generator": {"p_mw": p_mw}, **fields.pop("tables", {})}
        return Answer(tables=tables, **fields)

    def label(self, row: int) -> str:
        """A unit as messages name it."""
        units = self.units
        return unit_label(units.name, row) if units.bus[row] == NO_BUS else units.label(row)

    def warnings(self) -> tuple[str, ...]:
        return self.notes

    def infeasibility(self) -> str | None:
        least, most = self.p_min_mw.sum(), self.p_max_mw.sum()
        if self.losses:
            least, most = delivery_range(self.losses, self.p_min_mw, self.p_max_mw)
        if least - _ROUNDING_MW <= self.demand_mw <= most + _ROUNDING_MW:
            return None
        if not self.losses:
            running = self.units.take(self.units.in_service)
            least, most = running.p_min_mw.sum(), running.p_max_mw.sum()
        advice = "; if the loss coefficients are per unit, give their base_mva"
        return (
            f"the demand of {self.demand_mw:.10g} MW is outside what the units can give"
            f"{' after losses' if self.losses else ''}: {least:.10g} to {most:.10g} MW"
            f"{advice if self.losses and least < 0 <= self.p_min_mw.sum() else ''}"
        )

    def assess(self, answer: Answer) -> Assessment:
        units, running = self.units, self.units.in_service
        p_mw = point_column(answer.tables, "generator", "p_mw", len(units))
        weight = 1 - self.losses.incremental(p_mw) if self.losses else np.ones(len(units))
        # The stated limits, so that a point held back by a stand-in for none is not optimal.
        lower, upper = (np.where(running, limit, 0.0) for limit in (units.p_min_mw, units.p_max_mw))
        margins = Margins.at(self.costs, p_mw, (lower, upper), weight)
        everywhere = np.ones(len(units), dtype=bool)
        limits = Limit.pair(
            "p", "generator", self.label, p_mw, (lower, upper), everywhere, "MW", _MW_PER_UNIT
        )
        wind = self.costs.wind_tables(p_mw, units.bus, running)
        return Assessment(
            objective=self.cost(p_mw),
            violations=[
                Violation("balance", abs(self.surplus_mw(p_mw)) / _MW_PER_UNIT),
                *(limit.violation() for limit in limits),
                *([] if self.nonconvex.any() else [margins.saving(self.label)]),
            ],
            summary=self._summary(p_mw, margins),
            tables={
                name: {k: v for k, v in table.items() if k != "bus" or units.bus[0] != NO_BUS}
                for name, table in {"generator": self._columns(p_mw, margins), **wind}.items()
            },
        )

    def _summary(self, p_mw: Floats, margins: Margins) -> dict[str, float | None]:
        running, losses = self.units.in_service, self.losses
        summary: dict[str, float | None] = {
            **self.costs.take(running).summary(p_mw[running]),
            "marginal_cost": None if math.isnan(margins.marginal_cost) else margins.marginal_cost,
            "demand_mw": self.demand_mw,
            "generation_mw": float(p_mw.sum()),
            "losses_mw": losses.value(p_mw) if losses else 0.0,
        }
        if losses and losses.rms_error_mw is not None:
            summary["loss_fit_rms_error_mw"] = losses.rms_error_mw
            summary["loss_fit_max_error_mw"] = losses.max_error_mw
        return summary

    def _columns(self, p_mw: Floats, margins: Margins) -> Columns:
        units, running = self.units, self.units.in_service
        mu_min, mu_max = margins.multipliers()
        slope = np.where(margins.can_rise, margins.above, margins.below)
        return {
            **({"name": units.name} if np.any(units.name != "") else {}),
            "bus": units.bus,
            "in_service": running,
            "p_mw": p_mw,
            "cost": np.where(running, sum(self.costs.terms(p_mw).values()), 0.0),
            "incremental_cost": np.where(running, slope, np.nan),
            "penalty_factor": np.where(running, 1 / margins.weight, np.nan),
            "participation": margins.participation(self.losses.B if self.losses else None),
            "mu_p_min": np.where(running, mu_min, 0.0),
            "mu_p_max": np.where(running, mu_max, 0.0),
        }

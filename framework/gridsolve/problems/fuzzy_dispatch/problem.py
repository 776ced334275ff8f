"""The question that a fuzzy dispatch asks, and the check of its three stages."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

from gridsolve._core.answer import Answer
from gridsolve._core.check import Assessment, Violation
from gridsolve.columns import Columns, Tables
from gridsolve.errors import InputError
from gridsolve.problems.dcopf import DcOpf
from gridsolve.problems.fuzzy_dispatch.tolerances import Tolerances
from gridsolve.problems.limits import exceeded_table

# The columns that each earlier stage repeats under its own prefix.
_STAGE_COLUMNS = {
    "bus": ("va_deg", "shed_mw"),
    "generator": ("p_mw",),
    "branch": ("p_from_mw",),
    "dc_line": ("p_from_mw",),
}
# The least satisfaction that earns each word.
_WORDS = {0.9: "excellent", 0.7: "very good", 0.5: "good", 0.3: "fair", 0.1: "poor", 0: "very poor"}
# Relaxing gains nothing if it saves less than this share of the cost.
_LEAST_GAIN = 1e-6


@attrs.frozen(kw_only=True)
class FuzzyDispatch(DcOpf):
    """The dispatch that best satisfies both a low cost and the limits (Zimmermann, 1976).

    A limit is fully satisfied at its value and not at all beyond its tolerance, a share of that
    value: `tolerance` for all, `limit_tolerance` by kind, `element_tolerance` by kind and element.
    """

    kind: ClassVar[str] = "fuzzy-dispatch"
    screen: ClassVar[Mapping[str, Sequence[str]]] = {
        "relaxation": DcOpf.screen["relaxation"],
        "stage": ("stage", "cost", "emission_kg_h", "shed_mw"),
        "stretched": ("element", "limit", "bound", "value", "excess", "allowed", "unit"),
        "generator": ("bus", "crisp_p_mw", "relaxed_p_mw", "p_mw"),
    }

    tolerance: float = 0.03
    limit_tolerance: Mapping[str, float] = attrs.field(factory=dict)
    element_tolerance: Mapping[str, Mapping[str, float]] = attrs.field(factory=dict)

    def _mistakes(self) -> Iterator[str]:
        yield from super()._mistakes()
        if self.objective == "emission":
            yield "a fuzzy dispatch minimises cost; for least emission, ask for the problem 'dcopf'"
        yield from self._tolerances.mistakes()

    @property
    def _tolerances(self) -> Tolerances:
        return Tolerances(
            self.network, self.tolerance, self.limit_tolerance, self.element_tolerance
        )

    @functools.cached_property
    def crisp(self) -> DcOpf:
        """The DC OPF with the limits as they stand."""
        return DcOpf(**{field.name: getattr(self, field.name) for field in attrs.fields(DcOpf)})

    @functools.cached_property
    def relaxed(self) -> DcOpf:
        """The DC OPF with every limit at the end of its tolerance."""
        tolerances = self._tolerances
        caps = {
            name: tolerances.stretched_cap(name, cap) for name, cap in self.emission_cap.items()
        }
        return attrs.evolve(self.crisp, network=tolerances.stretched_network(), emission_cap=caps)

    @staticmethod
    def gain(crisp: float, relaxed: float) -> float:
        """What relaxing saves, given the two objectives; 0 if that is only rounding."""
        return crisp - relaxed if crisp - relaxed > _LEAST_GAIN * abs(crisp) + 1e-9 else 0.0

    @staticmethod
    def with_stages(final: Tables, **stages: Tables) -> dict[str, Columns]:
        """The tables of the final point, joined by the points `crisp` and `relaxed`."""
        tables = dict(final)
        for stage, point in stages.items():
            for name, columns in _STAGE_COLUMNS.items():
                if found := {
                    f"{stage}_{c}": point[name][c] for c in columns if c in point.get(name, {})
                }:
                    tables[name] = {**tables.get(name, {}), **found}
        return tables

    def assess(self, answer: Answer) -> Assessment | None:
        final, within_tolerance = self.crisp.assess(answer), self.relaxed.assess(answer)
        if final is None or within_tolerance is None:
            return None
        stages = {
            name: found
            for name, problem in (("crisp", self.crisp), ("relaxed", self.relaxed))
            if (found := problem.assess(Answer(tables=_point_of(name, answer.tables))))
        }
        if "relaxed" not in stages:
            raise InputError("the solution has no column generator.relaxed_p_mw")
        stretched = self._stretched_table(answer.tables)
        satisfaction = float(
            np.clip(min([self._cost_satisfaction(final, stages), *stretched["satisfaction"]]), 0, 1)
        )
        tables = self.with_stages(final.tables, **{k: stage.tables for k, stage in stages.items()})
        return Assessment(
            objective=final.objective,
            violations=[
                *within_tolerance.violations,
                *(
                    Violation(f"{name} {violation.name}", violation.amount, violation.where)
                    for name, stage in stages.items()
                    for violation in stage.violations
                ),
            ],
            summary={
                "satisfaction": satisfaction,
                "satisfaction_word": _word(satisfaction),
                "crisp_cost": stages["crisp"].summary["cost"] if "crisp" in stages else None,
                "relaxed_cost": stages["relaxed"].summary["cost"],
                **final.summary,
            },
            tables=tables
            | {"stage": self._stage_table(stages | {"fuzzy": final}), "stretched": stretched},
        )

    def _cost_satisfaction(self, final: Assessment, stages: Mapping[str, Assessment]) -> float:
        """1 at the relaxed cost and 0 at the crisp one. Without that range, any cost satisfies."""
        if "crisp" not in stages:
            return 1.0
        worst, best, cost = (
            a.objective or 0.0 for a in (stages["crisp"], stages["relaxed"], final)
        )
        return (worst - cost) / gain if (gain := self.gain(worst, best)) else 1.0

    def _stretched_table(self, tables: Tables) -> Columns:
        limits = self.crisp.limits_at(tables)
        ends = {(end.table, end.name): end.bound for end in self.relaxed.limits_at(tables)}
        table = exceeded_table(limits)
        places = zip(table["table"], table["limit"], table["row"], strict=True)
        allowed = np.abs([ends[name, limit][row] for name, limit, row in places] - table["bound"])
        return {**table, "allowed": allowed, "satisfaction": 1 - table["excess"] / allowed}

    def _stage_table(self, stages: Mapping[str, Assessment]) -> Columns:
        def column(key: str) -> Any:
            return np.array([stage.summary[key] for stage in stages.values()])

        emissions = self.emissions
        by_pollutant = {f"emission_{name}": column(f"emission_{name}") for name in emissions.names}
        counted = (
            {"emission_kg_h": emissions.counted @ [*by_pollutant.values()]} if by_pollutant else {}
        )
        return {
            "stage": np.array(list(stages)),
            "objective": np.array([stage.objective for stage in stages.values()]),
            "cost": column("cost"),
            **counted,
            **by_pollutant,
            "shed_mw": column("shed_mw"),
        }


def _point_of(stage: str, tables: Tables) -> Tables:
    found = {
        name: {c: tables[name][f"{stage}_{c}"] for c in columns if f"{stage}_{c}" in tables[name]}
        for name, columns in _STAGE_COLUMNS.items()
        if name in tables
    }
    return {name: table for name, table in found.items() if table}


def _word(satisfaction: float) -> str:
    # Rounded as it is shown, so that 0.4999999 earns the word for 0.5.
    return next((word for least, word in _WORDS.items() if round(satisfaction, 4) >= least), "")

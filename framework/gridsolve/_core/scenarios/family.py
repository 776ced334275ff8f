"""The problems that one study gives as its keys and elements are changed."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any, Self

import attrs

from gridsolve._core.catalog import installed
from gridsolve._core.problem import NetworkProblem, Problem
from gridsolve._core.scenarios.targets import Changes, Elements, edited, with_tables
from gridsolve._core.settings import field_names, overridden, structure
from gridsolve._core.study import Study
from gridsolve.curves import MeasuredSpeeds
from gridsolve.errors import blamed_on
from gridsolve.network import Generators, NetworkEdits


@attrs.frozen(kw_only=True, eq=False)
class Family:
    """A study with its data read, so that a worker needs none of its files.

    `speeds` has the files of measured wind speeds, read, under their keys. Where the
    `wind_is_known`, its farms have no risk left to price.
    """

    study: Study
    data: object
    kind: str | None
    overrides: Mapping[str, Any]
    speeds: Mapping[str, MeasuredSpeeds] = attrs.field(factory=dict)
    wind_is_known: bool = False

    @classmethod
    def of(cls, case: object, kind: str | None, overrides: Mapping[str, Any] | None) -> Self:
        study = Study.open(case)
        data = study.read_data()
        bare = attrs.evolve(study, source=None, expect=())
        family = cls(study=bare, data=data, kind=kind, overrides=dict(overrides or {}))
        taken = family.keys()
        with blamed_on(study.origin):
            used = {key: value for key, value in family.settings.items() if key in taken}
            speeds = dict(_measured_speeds(used))
        return attrs.evolve(family, speeds=speeds)

    @property
    def own_kind(self) -> str | None:
        """The kind that the study poses when no other is asked for."""
        if isinstance(self.data, Problem):
            return self.study.problem or self.data.kind
        return self.study.problem or getattr(self.data, "default_problem", self.kind)

    @property
    def settings(self) -> dict[str, Any]:
        return overridden(self.study.settings, self.overrides)

    def keys(self) -> frozenset[str]:
        """The top-level keys that a scenario may set."""
        kind = self.kind or self.own_kind or self.base().kind
        cls = type(self.data) if self._is_posed else installed().problem(kind)
        assert issubclass(cls, Problem)
        return cls.study_keys()

    def base(self, changes: Changes | None = None) -> Problem:
        """As `pose`, with the study's file in any error."""
        with blamed_on(self.study.origin):
            return self.pose(changes or {})

    def pose(self, changes: Changes) -> Problem:
        """The problem with the keys set, as by `--set`, and then the elements changed."""
        keys = {target.field: value for target, value in changes.items() if not target.table}
        return edited(self._with_keys(keys) if keys else self._unchanged, changes)

    @functools.cached_property
    def _unchanged(self) -> Problem:
        return self._with_keys({})

    def _with_keys(self, keys: Mapping[str, Any]) -> Problem:
        if self._is_posed:
            problem = _evolved(self.study.pose(self.data, self.kind, self.overrides), keys)
        else:
            speeds = {} if any(".speeds" in key for key in keys) else self.speeds
            problem = self.study.pose(self.data, self.kind, {**self.overrides, **speeds, **keys})
        if self.wind_is_known:
            problem = with_tables(problem, _without_risk)
        name = self.study.name or problem.name or problem.kind
        return problem if problem.name == name else attrs.evolve(problem, name=name)

    @property
    def _is_posed(self) -> bool:
        return isinstance(self.data, Problem) and self.kind in (None, self.data.kind)


def _measured_speeds(value: object, path: str = "") -> Iterator[tuple[str, MeasuredSpeeds]]:
    if isinstance(value, dict) and "rated_mw" in value and isinstance(value.get("speeds"), dict):
        with blamed_on(f"key '{path}speeds'"):
            speeds = structure(MeasuredSpeeds, value["speeds"])
        yield f"{path}speeds", speeds
    elif isinstance(value, dict | list):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _measured_speeds(part, f"{path}{key}.")


def _without_risk(table: Elements) -> Elements:
    if not isinstance(table, Generators) or table.cost is None or table.cost.wind is None:
        return table
    wind = attrs.evolve(table.cost.wind, reserve_cost=0.0, penalty_cost=0.0)
    return attrs.evolve(table, cost=attrs.evolve(table.cost, wind=wind))


def _evolved(problem: Problem, keys: Mapping[str, Any]) -> Problem:
    """A problem that came without a study takes keys as changes to its fields and network."""
    kept = {name: getattr(problem, name) for name in field_names(type(problem))}
    if isinstance(problem, NetworkProblem):
        edits = {k: v for k, v in keys.items() if k.partition(".")[0] in field_names(NetworkEdits)}
        kept["network"] = structure(NetworkEdits, overridden({}, edits)).apply(problem.network)
        keys = {key: value for key, value in keys.items() if key not in edits}
    roots = {key.partition(".")[0] for key in keys}
    old = {root: kept.pop(root) for root in roots & kept.keys()}
    return structure(type(problem), overridden(old, keys), **kept)

"""What a run of scenarios adds up to, gathered in bounded memory."""

import collections
import json
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from gridsolve._core.answer import Status
from gridsolve._core.plain import to_plain
from gridsolve._core.scenarios.distribution import Distribution, Sketch
from gridsolve._core.scenarios.journal import SCHEMA

_LISTED_FAILURES = 100


@attrs.frozen(kw_only=True)
class LimitCount:
    """In how many solved scenarios one limit of one element binds, and is exceeded."""

    element: str
    limit: str
    binding: int
    exceeded: int


@attrs.frozen(kw_only=True)
class Failure:
    """A scenario that was not solved."""

    scenario: int
    status: str
    message: str
    labels: Mapping[str, str]


@attrs.frozen(kw_only=True, repr=False)
class ScenarioSummary:
    """The fields are the keys of the JSON summary. They cover the resumed scenarios too.

    `done` of `total` scenarios have a result, and `resumed` of these were in the output already.
    `message` says why a run ended early. `figures` has the objective and each number in the
    summaries of the solved scenarios. `limits` has the most frequent first, and `failures` the
    first hundred.
    """

    case: str
    problem: str
    solver: str
    total: int
    done: int
    resumed: int
    seconds: float
    message: str
    statuses: Mapping[str, int]
    figures: Mapping[str, Distribution]
    limits: tuple[LimitCount, ...]
    failures: tuple[Failure, ...]

    @property
    def solved(self) -> bool:
        """Whether every scenario is."""
        return self.statuses[Status.SOLVED] == self.total

    def __repr__(self) -> str:
        solved = self.statuses[Status.SOLVED]
        return f"<Scenarios of {self.case!r} ({self.problem}): {solved} of {self.total} solved>"

    def to_dict(self) -> dict[str, Any]:
        """The JSON summary as plain Python values."""
        return {"schema": SCHEMA, **to_plain(self)}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)


class Tally:
    """Takes the lines of a run one by one."""

    def __init__(self) -> None:
        self.done = 0
        self._statuses = {status.value: 0 for status in Status}
        self._sketches: dict[str, Sketch] = collections.defaultdict(Sketch)
        self._binding: collections.Counter[tuple[str, str]] = collections.Counter()
        self._exceeded: collections.Counter[tuple[str, str]] = collections.Counter()
        self._failures: list[Failure] = []

    def add(self, line: Mapping[str, Any]) -> None:
        scenario, status = line["scenario"], line["status"]
        self.done += 1
        self._statuses[status] += 1
        if status != Status.SOLVED and len(self._failures) < _LISTED_FAILURES:
            labels, message = line.get("labels", {}), line["message"]
            failure = Failure(scenario=scenario, status=status, message=message, labels=labels)
            self._failures.append(failure)
        self._add_figures(scenario, {"objective": line["objective"], **line["summary"]})
        for key, counts in (("binding", self._binding), ("exceeded", self._exceeded)):
            for limit, elements in line.get(key, {}).items():
                for element in elements:
                    counts[element, limit] += 1

    def _add_figures(self, scenario: int, figures: Mapping[str, Any], prefix: str = "") -> None:
        for name, value in figures.items():
            if type(value) in (float, int):
                self._sketches[prefix + name].add(scenario, value)
            elif isinstance(value, dict | list):
                parts = (
                    value if isinstance(value, dict) else {str(i): v for i, v in enumerate(value)}
                )
                self._add_figures(scenario, parts, f"{prefix}{name}.")

    def summary(self, **facts: Any) -> ScenarioSummary:
        limits = (
            LimitCount(
                element=element,
                limit=limit,
                binding=self._binding[element, limit],
                exceeded=self._exceeded[element, limit],
            )
            for (element, limit), _ in (self._binding + self._exceeded).most_common()
        )
        with np.errstate(all="ignore"):
            figures = {name: sketch.distribution() for name, sketch in self._sketches.items()}
        return ScenarioSummary(
            done=self.done,
            statuses=dict(self._statuses),
            figures=figures,
            limits=tuple(limits),
            failures=tuple(self._failures),
            **facts,
        )

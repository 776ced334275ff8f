"""The objective that each row of a comparison is measured against."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs

from gridsolve._core.answer import Status
from gridsolve._core.comparison import ComparisonRow
from gridsolve._core.study import Study


def expected_objective(study: Study, kind: str, settings: Mapping[str, Any]) -> float | None:
    """The least objective that the study knows for the problem as it was posed."""
    if not study.expect:
        return None
    own_kind = study.problem or getattr(study.read_data(), "default_problem", kind)
    known = [
        objective
        for expectation in study.expect
        if (objective := expectation.objective)
        and (expectation.problem or own_kind) == kind
        and expectation.set == settings
        and expectation.status is Status.SOLVED
        and not expectation.options
    ]
    values = [value for each in known for value in (each.value, *each.one_of)]
    bounds = [each.at_most for each in known]
    for figures in (values, bounds):
        if numbers := [figure for figure in figures if isinstance(figure, int | float)]:
            return float(min(numbers))
    return None


def with_gaps(
    rows: Sequence[ComparisonRow], expected: Mapping[str, float | None]
) -> Iterator[ComparisonRow]:
    for case, group in itertools.groupby(rows, lambda row: row.case):
        rivals = list(group)
        reached = [row.objective for row in rivals if row.solved and row.objective is not None]
        reference, source = expected.get(case), "expected"
        if reference is None:
            reference, source = min(reached, default=None), "best"
        for row in rivals:
            if reference is None:
                yield row
                continue
            gap = None
            if row.solved and row.objective is not None:
                gap = (row.objective - reference) / (abs(reference) or 1.0)
            yield attrs.evolve(row, reference=reference, reference_from=source, gap=gap)

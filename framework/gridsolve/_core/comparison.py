"""The result of a comparison, and its JSON form."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs

from gridsolve._core.answer import Status
from gridsolve._core.catalog import installed
from gridsolve._core.plain import to_plain
from gridsolve.errors import import_extra

if TYPE_CHECKING:
    from pandas import DataFrame

SCHEMA = 1
DECLINED = "declined"


@attrs.frozen(kw_only=True)
class ComparisonRow:
    """One solver on one case. `status` is a solution's, or "declined"; `message` says why.

    `reference` is the case's "expected" objective, or else the "best" that any solver reached, as
    `reference_from` says. `gap` is (objective − reference)/|reference|, for solved rows only.
    `seconds` is the median of the timed solves. What is not known is None.
    """

    case: str
    problem: str
    solver: str
    status: str = attrs.field(converter=str)
    objective: float | None = None
    reference: float | None = None
    reference_from: str | None = None
    gap: float | None = None
    max_violation: float | None = None
    iterations: int | None = None
    seconds: float | None = None
    model: str = ""
    message: str = ""
    options: Mapping[str, Any] = attrs.field(factory=dict, converter=to_plain)

    @property
    def solved(self) -> bool:
        return self.status == Status.SOLVED


@attrs.frozen(kw_only=True, repr=False)
class Comparison:
    """Rows by case, then by solver. `stop_reason` says why some are missing, if they are."""

    rows: tuple[ComparisonRow, ...]
    settings: Mapping[str, Any] = attrs.field(factory=dict)
    repeats: int = 1
    time_limit: float | None = None
    stop_reason: str = ""
    versions: Mapping[str, str] = attrs.field(factory=dict)

    @property
    def solved(self) -> bool:
        """Whether every case was solved, and by every solver that took it."""
        ran = [row for row in self.rows if row.status != DECLINED]
        covered = {row.case for row in ran} == {row.case for row in self.rows}
        return covered and not self.stop_reason and all(row.solved for row in ran)

    def time_ratios(self) -> dict[tuple[str, str], dict[str, float | None]]:
        """By (problem, solver) and case, the time over the fastest solver's; None if unsolved.

        These are the ratios of a performance profile (Dolan and Moré, 2002).
        """
        times = {(row.case, row.solver): row.seconds for row in self.rows if row.solved}
        fastest: dict[str, float] = {}
        for (case, _), seconds in times.items():
            if seconds:
                fastest[case] = min(seconds, fastest.get(case, seconds))
        ratios: dict[tuple[str, str], dict[str, float | None]] = {}
        for row in self.rows:
            seconds = times.get((row.case, row.solver))
            ratio = seconds / fastest[row.case] if seconds else None
            ratios.setdefault((row.problem, row.solver), {})[row.case] = ratio
        return ratios

    def to_dict(self) -> dict[str, Any]:
        """The JSON result as plain Python values."""
        return {"schema": SCHEMA, **to_plain(self)}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_frame(self) -> "DataFrame":
        """The rows as a DataFrame, with NaN for the numbers that are not known."""
        frame = import_extra("pandas", "tables").DataFrame(
            [attrs.astuple(row, recurse=False) for row in self.rows],
            columns=list(attrs.fields_dict(ComparisonRow)),
        )
        numbers = "objective", "reference", "gap", "max_violation", "iterations", "seconds"
        return frame.astype(dict.fromkeys(numbers, float))

    def render(self, format: str = "text") -> str | bytes:
        """What `gridsolve compare --format` writes."""
        return installed().formatter("comparison", format).render(self)

    def __str__(self) -> str:
        return str(self.render()).rstrip()

    def __repr__(self) -> str:
        solved = sum(row.solved for row in self.rows)
        return f"<Comparison: {len(self.rows)} rows, {solved} solved>"

    def _repr_html_(self) -> str:
        from gridsolve.report import notebook, outline

        return notebook.notebook_html(outline(self))

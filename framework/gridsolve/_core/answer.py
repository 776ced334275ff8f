"""What a solver hands back, before the problem has checked it."""

import enum
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from gridsolve.columns import Tables


class Status(enum.StrEnum):
    """How a solve ended. `infeasible` is said only on evidence."""

    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    NOT_CONVERGED = "not_converged"
    FAILED = "failed"

    def __repr__(self) -> str:
        return repr(self.value)


@attrs.frozen(kw_only=True, eq=False)
class Answer:
    """A solver's claim. The problem recomputes the objective and the violations from `tables`.

    `tables` holds the point and its multipliers, one row for each row of the input. `summary`
    adds figures that only the solver knows. `history` has one mapping an iteration. `model`
    names an approximation, such as "dc", whose equations the point is checked against.
    """

    status: Status = attrs.field(default=Status.SOLVED, converter=Status)
    message: str = ""
    tables: Tables = attrs.field(factory=dict)
    summary: Mapping[str, Any] = attrs.field(factory=dict)
    iterations: int | None = None
    history: Sequence[Mapping[str, float]] = ()
    model: str = ""

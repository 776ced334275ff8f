"""The bridge between methods that minimise an NLP and problems that can be posed as one."""

import abc
from typing import Any, ClassVar, Protocol

import attrs

from gridsolve._core.answer import Answer
from gridsolve._core.interfaces import Solver
from gridsolve._core.run import Run
from gridsolve.numerics.nlp import Iterate, Nlp, NlpResult


class SmoothProblem(Protocol):
    """A problem that poses itself as one or more NLPs, and turns their results into tables."""

    def solve_smoothly(self, solver: "SmoothSolver", run: Run) -> Answer:
        """Answer by calling `solver.minimize` as often as it takes."""

    def why_not_smooth(self) -> str | None:
        """What keeps this problem from being posed as an NLP, if anything."""


@attrs.frozen(kw_only=True)
class SmoothSolver(Solver[Any]):
    """A method for sparse NLPs. Write `minimize`, and it solves every `opf`."""

    kinds: ClassVar[tuple[str, ...]] = ("opf",)

    @abc.abstractmethod
    def minimize(self, nlp: Nlp, run: Run, start: Iterate | None = None) -> NlpResult:
        """Find a local minimum, from the warm `start` if given and else from `nlp.x_start`."""

    def declines(self, problem: SmoothProblem) -> str | None:
        return problem.why_not_smooth()

    def solve(self, problem: SmoothProblem, run: Run) -> Answer:
        return problem.solve_smoothly(self, run)

"""What the iterative methods for convex costs share: whom they decline, and the outer loop."""

import abc
from collections.abc import Iterator, Mapping
from typing import ClassVar, NamedTuple

import attrs

from gridsolve.columns import Floats
from gridsolve.plugin import Answer, Run, Solver, Status
from gridsolve.problems.dispatch import Dispatch
from gridsolve_plugins.dispatch.blocks import Blocks


class Iterate(NamedTuple):
    """A point of the blocks, with its row of the history."""

    x: Floats
    figures: Mapping[str, float]
    converged: bool


def unsuited(problem: Dispatch, takes_losses: bool) -> str | None:
    """Why a method for convex costs cannot take the problem."""
    if problem.nonconvex.any():
        row = int(problem.nonconvex.argmax())
        flaw = "has valve points" if problem.costs.has_valves[row] else "is not convex"
        return f"the cost of {problem.label(row)} {flaw}; use milp"
    if problem.losses and not takes_losses:
        return "it ignores losses; use pdipm or penalty-factors"
    return None


@attrs.frozen(kw_only=True)
class ConvexSolver(Solver[Dispatch]):
    kinds: ClassVar[tuple[str, ...]] = ("dispatch",)
    takes_losses: ClassVar[bool] = False

    tolerance: float = attrs.field(default=1e-10, validator=attrs.validators.gt(0))
    max_iterations: int = attrs.field(default=200, validator=attrs.validators.ge(1))

    def declines(self, problem: Dispatch) -> str | None:
        return unsuited(problem, self.takes_losses)

    @abc.abstractmethod
    def iterates(self, problem: Dispatch, blocks: Blocks) -> Iterator[Iterate]:
        """The method itself. It ends early only if it can make no more progress."""

    def solve(self, problem: Dispatch, run: Run) -> Answer:
        blocks = Blocks.of(problem)
        # At either end of the range there is one feasible point, and no interior to search.
        for end in (problem.p_min_mw, problem.p_max_mw):
            only = problem.losses is None or problem.losses.incremental(end).max() < 1
            if len(blocks) == 0 or (only and abs(problem.surplus_mw(end)) <= 2e-7):
                return problem.answer(end, iterations=0)
        history: list[Mapping[str, float]] = []
        status, message = Status.NOT_CONVERGED, "no step makes progress"
        for iterate in self.iterates(problem, blocks):
            history.append(iterate.figures)
            proceed = run.proceed(self.name, len(history))
            if iterate.converged and proceed:
                status, message = Status.SOLVED, ""
                break
            if not proceed or len(history) >= self.max_iterations:
                message = run.stop_reason or f"stopped at max_iterations = {self.max_iterations}"
                break
        return problem.answer(
            blocks.outputs(iterate.x),
            status=status,
            message=message,
            iterations=len(history),
            history=history,
        )

"""Hold solvers to the known answers of studies."""

from collections.abc import Iterator

import attrs

from gridsolve._core.catalog import installed
from gridsolve._core.expectation import Expectation
from gridsolve._core.solution import Solution
from gridsolve._core.solving import solve
from gridsolve._core.study import Study
from gridsolve.errors import InputError


@attrs.frozen
class Trial:
    """One solver on one `[expect]` table of a study."""

    study: Study
    expectation: Expectation
    solver: str

    @property
    def variant(self) -> str:
        """How this trial departs from the study as it stands."""
        changes = {**self.expectation.set, **self.expectation.options}
        words = [self.expectation.problem, *(f"{key}={value}" for key, value in changes.items())]
        return " ".join(filter(None, words))

    def solve(self) -> Solution:
        """Raises DeclinedError if the solver does not take the problem."""
        expectation = self.expectation
        return solve(
            self.study,
            expectation.problem,
            self.solver,
            settings=expectation.set,
            options=expectation.options,
        )


def trials(study: Study) -> Iterator[Trial]:
    """Each `[expect]` table with the solvers that it names, or else with all that accept."""
    for expectation in study.expect:
        names = expectation.solvers
        if not names:
            problem = study.load(expectation.problem, expectation.set)
            solvers = installed().solvers_for(problem.kind)
            names = tuple(name for name, cls in solvers.items() if not cls().declines(problem))
        if not names:
            raise InputError(f"{study.origin}: no solver takes this study")
        yield from (Trial(study, expectation, name) for name in names)

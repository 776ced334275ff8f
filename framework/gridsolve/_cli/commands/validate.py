"""`gridsolve validate`"""

from typing import Annotated

import typer

from gridsolve._cli import options
from gridsolve._cli.terminal import emit
from gridsolve._core.selection import studies_of
from gridsolve._core.study import Study
from gridsolve._core.validation import Trial, trials
from gridsolve.errors import DeclinedError, InputError
from gridsolve.files import printable


def command(
    cases: Annotated[
        list[str] | None,
        typer.Argument(metavar="[CASE]...", help="Names, patterns or study files; by default all."),
    ] = None,
    solver: options.SolverOption = None,
) -> None:
    """Solve cases with every solver that accepts, and hold them to their [expect] tables."""
    studies = [study for case in cases or ["*"] for study in _studies(case)]
    outcomes = [
        _report(trial)
        for study in studies
        for trial in trials(study)
        if solver in (None, trial.solver)
    ]
    if not outcomes:
        raise InputError(f"no solver named '{solver}' takes these cases")
    emit(f"{outcomes.count(True)} passed, {outcomes.count(False)} failed")
    raise typer.Exit(0 if all(outcomes) else 1)


def _studies(case: str) -> list[Study]:
    studies = studies_of(case)
    if not any(study.expect for study in studies):
        raise InputError(f"{case}: there is no [expect] table to validate")
    return studies


def _report(trial: Trial) -> bool:
    try:
        misses = trial.expectation.misses(trial.solve())
    except DeclinedError as refusal:
        misses = [str(refusal)]
    title = (
        f"{'FAIL' if misses else 'ok  '} {trial.study.name:<22} {trial.solver:<16} {trial.variant}"
    )
    emit("\n".join(map(printable, [title.rstrip(), *(f"     {miss}" for miss in misses)])))
    return not misses

"""`gridsolve compare`"""

from typing import Annotated

import typer

from gridsolve._cli import options
from gridsolve._cli.terminal import emit, progress_display, require_writable
from gridsolve._core.catalog import installed
from gridsolve._core.check import DEFAULT_TOLERANCE
from gridsolve._core.compare.running import compare
from gridsolve._core.executors import open_executor
from gridsolve._core.settings import parse_assignments
from gridsolve.errors import InputError


def command(
    cases: Annotated[
        list[str] | None,
        typer.Argument(metavar="[CASE]...", help="Names, files, or patterns such as 'wind30-*'."),
    ] = None,
    solvers: Annotated[
        list[str] | None,
        typer.Option(
            "--solver",
            metavar="NAME[:KEY=VALUE,...]",
            help="A solver and its options. Repeatable. By default, all that accept.",
        ),
    ] = None,
    tags: Annotated[
        list[str] | None,
        typer.Option("--tag", metavar="TAG", help="Only the cases with such a tag. Repeatable."),
    ] = None,
    problem: options.ProblemOption = None,
    settings: options.SetOption = None,
    solver_options: options.OptionOption = None,
    repeats: Annotated[
        int, typer.Option(metavar="N", help="Timed solves after the warm-up; the median counts.")
    ] = 1,
    format_name: options.FormatOption = None,
    output: options.OutputOption = None,
    time_limit: options.TimeLimitOption = None,
    tolerance: options.ToleranceOption = DEFAULT_TOLERANCE,
    jobs: options.JobsOption = None,
    scheduler: options.SchedulerOption = None,
) -> None:
    """Run solvers over cases, and tabulate the results.

    Formats: text, csv, json, markdown, latex and html. An --option goes to every solver that has
    it. The exit status is 1 if a solver fails on a case that it takes, or if none takes a case.
    """
    if not cases and not tags:
        raise InputError("name cases, a pattern such as '*', or a --tag; see `gridsolve cases`")
    formatter = installed().formatter("comparison", format_name, output)
    require_writable(output)
    if scheduler is None:
        # Even one job gets a process of its own, so that no solver can take the command down.
        jobs, pool = 1 if jobs is None else jobs, open_executor()
    else:
        pool = open_executor(jobs, scheduler)
    with pool as executor, progress_display() as progress:
        comparison = compare(
            cases or "*",
            solvers,
            tags=tags or (),
            problem=problem,
            settings=parse_assignments(settings or ()),
            options=parse_assignments(solver_options or ()),
            repeats=repeats,
            time_limit=time_limit,
            tolerance=tolerance,
            progress=progress,
            jobs=jobs,
            executor=executor,
        )
    emit(formatter.render(comparison), output)
    raise typer.Exit(0 if comparison.solved else 1)

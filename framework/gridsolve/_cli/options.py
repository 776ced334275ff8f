"""The arguments that several subcommands share."""

from pathlib import Path
from typing import Annotated

import typer

CaseArgument = Annotated[
    str,
    typer.Argument(
        metavar="CASE", help="A registry name, pglib:NAME, a data file or a study file."
    ),
]
ProblemOption = Annotated[
    str | None, typer.Option("--problem", metavar="KIND", help="Pose another kind of problem.")
]
SolverOption = Annotated[
    str | None,
    typer.Option("--solver", metavar="NAME", help="By default, the first solver that accepts."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the study. Repeatable."),
]
OptionOption = Annotated[
    list[str] | None,
    typer.Option("--option", metavar="KEY=VALUE", help="Set an option of the solver. Repeatable."),
]
FormatOption = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="NAME",
        help="Such as text, json, csv or html. By default, the output file's suffix decides.",
    ),
]
OutputOption = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output."),
]
TimeLimitOption = Annotated[
    float | None, typer.Option("--time-limit", metavar="SECONDS", help="Stop a solve after this.")
]
ToleranceOption = Annotated[
    float,
    typer.Option("--tolerance", metavar="PU", help="The largest violation that passes the check."),
]
JobsOption = Annotated[
    int | None,
    typer.Option("--jobs", "-j", metavar="N", help="Run independent solves in N local processes."),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run them on this Dask cluster instead."),
]

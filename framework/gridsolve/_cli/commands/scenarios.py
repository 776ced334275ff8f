"""`gridsolve scenarios`"""

from pathlib import Path
from typing import Annotated

import typer

from gridsolve._cli import options
from gridsolve._cli.terminal import emit, progress_display, require_writable
from gridsolve._core.catalog import installed
from gridsolve._core.check import DEFAULT_TOLERANCE
from gridsolve._core.executors import open_executor
from gridsolve._core.scenarios.running import scenarios
from gridsolve._core.settings import parse_assignments
from gridsolve.errors import InputError

_Output = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE.jsonl",
        help="A line for each scenario. The same command resumes an unfinished file.",
    ),
]
_Table = Annotated[
    Path | None,
    typer.Option(
        "--table",
        metavar="FILE",
        help="CSV or Excel: a row a scenario, with columns such as load_scale, bus.14.load_mw, "
        "generator.2.p_max_mw or branch_out.",
    ),
]
_Samples = Annotated[
    int | None,
    typer.Option("--samples", metavar="N", help="Draw from the wind farms and fuzzy inputs."),
]
_Seed = Annotated[
    int | None, typer.Option("--seed", metavar="S", help="Decides the draws. By default, 0.")
]
_Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME",
        help="Keep a result column such as bus.vm_pu, a whole result table, "
        "or a column of --table as a label. Repeatable.",
    ),
]
_Format = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="NAME",
        help="Of the summary: text, json or html. By default, the report's suffix decides.",
    ),
]
_Report = Annotated[
    Path | None, typer.Option("--report", metavar="FILE", help="Write the summary here as well.")
]
_Cold = Annotated[bool, typer.Option("--cold", help="Solve each scenario from scratch.")]


def command(
    case: options.CaseArgument,
    problem: options.ProblemOption = None,
    table: _Table = None,
    samples: _Samples = None,
    seed: _Seed = None,
    output: _Output = None,
    columns: _Columns = None,
    solver: options.SolverOption = None,
    settings: options.SetOption = None,
    solver_options: options.OptionOption = None,
    format_name: _Format = None,
    report: _Report = None,
    cold: _Cold = False,
    time_limit: options.TimeLimitOption = None,
    tolerance: options.ToleranceOption = DEFAULT_TOLERANCE,
    jobs: options.JobsOption = None,
    scheduler: options.SchedulerOption = None,
) -> None:
    """Solve a case for each row of a table, or for random draws."""
    formatter = installed().formatter("scenarios", format_name, report)
    require_writable(output)
    require_writable(report)
    if report and any(path and path.resolve() == report.resolve() for path in (output, table)):
        raise InputError(f"{report}: the report needs a file of its own")
    with open_executor(jobs, scheduler) as executor, progress_display() as progress:
        summary = scenarios(
            case,
            problem,
            solver,
            table=table,
            samples=samples,
            seed=seed,
            output=output,
            columns=columns or (),
            settings=parse_assignments(settings or ()),
            options=parse_assignments(solver_options or ()),
            warm_start=not cold,
            progress=progress,
            time_limit=time_limit,
            tolerance=tolerance,
            executor=executor,
        )
    emit(formatter.render(summary), report)
    if report:
        emit(installed().formatter("scenarios", "text").render(summary))
    raise typer.Exit(0 if summary.solved else 1)

"""`gridsolve trade-off`"""

from typing import Annotated

import typer

from gridsolve._cli import options
from gridsolve._cli.terminal import complain, emit, progress_display, require_writable
from gridsolve._core.catalog import installed
from gridsolve._core.settings import parse_assignments
from gridsolve.problems.dcopf import trade_off


def command(
    case: options.CaseArgument,
    points: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="The most points. By default all breakpoints, or 21 on a curve."
        ),
    ] = None,
    solver: options.SolverOption = None,
    settings: options.SetOption = None,
    solver_options: options.OptionOption = None,
    format_name: Annotated[
        str | None, typer.Option("--format", metavar="NAME", help="text, json, csv or html.")
    ] = None,
    output: options.OutputOption = None,
    time_limit: options.TimeLimitOption = None,
) -> None:
    """Trace cost against emission, from the cleanest DC dispatch to the cheapest."""
    formatter = installed().formatter("trade-off", format_name, output)
    require_writable(output)
    with progress_display() as progress:
        curve = trade_off(
            case,
            solver,
            points=points,
            settings=parse_assignments(settings or ()),
            options=parse_assignments(solver_options or ()),
            progress=progress,
            time_limit=time_limit,
        )
    emit(formatter.render(curve), output)
    if not curve.solved and formatter.name == "csv":
        complain(f"{curve.status.replace('_', ' ')}: {curve.message}")
    raise typer.Exit(0 if curve.solved else 1)

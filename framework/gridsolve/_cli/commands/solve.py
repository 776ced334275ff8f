"""`gridsolve solve`"""

import typer

from gridsolve._cli import options
from gridsolve._cli.terminal import emit, progress_display, require_writable
from gridsolve._core.catalog import installed
from gridsolve._core.check import DEFAULT_TOLERANCE
from gridsolve._core.executors import open_executor
from gridsolve._core.settings import parse_assignments
from gridsolve._core.solving import solve


def command(
    case: options.CaseArgument,
    problem: options.ProblemOption = None,
    solver: options.SolverOption = None,
    settings: options.SetOption = None,
    solver_options: options.OptionOption = None,
    format_name: options.FormatOption = None,
    output: options.OutputOption = None,
    time_limit: options.TimeLimitOption = None,
    tolerance: options.ToleranceOption = DEFAULT_TOLERANCE,
    jobs: options.JobsOption = None,
    scheduler: options.SchedulerOption = None,
) -> None:
    """Solve a case and check the answer."""
    formatter = installed().formatter("solution", format_name, output)
    require_writable(output)
    with open_executor(jobs, scheduler) as executor, progress_display() as progress:
        solution = solve(
            case,
            problem,
            solver,
            settings=parse_assignments(settings or ()),
            options=parse_assignments(solver_options or ()),
            progress=progress,
            time_limit=time_limit,
            tolerance=tolerance,
            executor=executor,
        )
    emit(formatter.render(solution), output)
    raise typer.Exit(0 if solution.solved else 1)

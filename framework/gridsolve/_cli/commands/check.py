"""`gridsolve check`"""

from pathlib import Path
from typing import Annotated

import typer

from gridsolve._cli import options
from gridsolve._cli.terminal import emit
from gridsolve._core.check import DEFAULT_TOLERANCE
from gridsolve._core.recheck import check
from gridsolve._core.settings import parse_assignments
from gridsolve._core.solution import Solution
from gridsolve._core.study import load
from gridsolve.errors import blamed_on
from gridsolve.files import aligned, printable, read_text


def command(
    case: options.CaseArgument,
    result: Annotated[Path, typer.Argument(metavar="SOLUTION.json", help="A result in JSON.")],
    settings: options.SetOption = None,
    tolerance: options.ToleranceOption = DEFAULT_TOLERANCE,
) -> None:
    """Check a stored result against its case.

    The problem is posed as the result records it, with any --set on top.
    """
    text = read_text(result)
    with blamed_on(str(result)):
        solution = Solution.from_json(text)
    overrides = {**solution.settings, **parse_assignments(settings or ())}
    problem = load(case, solution.problem, settings=overrides)
    with blamed_on(str(result)):
        verdict = check(problem, solution, tolerance)
    rows = [
        [name, "not a number" if size is None else f"{size:.2e}"]
        for name, size in verdict.violations.items()
        if size != 0
    ]
    posed = [problem.kind, *(f"{key}={value}" for key, value in overrides.items())]
    if solution.model:
        posed.append(f"{solution.model} model")
    lines = [printable(f"{problem.name} ({', '.join(posed)}): {verdict.describe()}")]
    if rows:
        lines += ["", *aligned([["condition", "violation"], *rows])]
    emit("\n".join(lines))
    raise typer.Exit(0 if verdict.passed else 1)

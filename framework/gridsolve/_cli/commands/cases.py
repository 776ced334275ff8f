"""`gridsolve cases`"""

from typing import Annotated

import typer

from gridsolve._cli.terminal import emit
from gridsolve._core.catalog import installed
from gridsolve._core.study import Study
from gridsolve.errors import InputError
from gridsolve.files import aligned


def command(
    pattern: Annotated[str, typer.Argument(help="Such as 'wind*' or 'pglib:*_api'.")] = "*",
    tag: Annotated[str | None, typer.Option(help="Only the cases with this tag.")] = None,
) -> None:
    """List the registry's cases."""
    studies = [Study.of(case) for case in installed().cases_like(pattern).values()]
    rows = [
        [study.name, study.problem or "", " ".join(study.tags), study.description]
        for study in studies
        if tag is None or tag in study.tags
    ]
    if not rows:
        raise InputError(f"no case matches '{pattern}'" + (f" with the tag '{tag}'" if tag else ""))
    lines = aligned([["case", "problem", "tags", "description"], *rows])
    if pattern == "*":
        lines += [f"More: gridsolve cases '{prefix}:*'" for prefix in installed().collections]
    emit("\n".join(lines))

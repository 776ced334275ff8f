"""`gridsolve solvers`"""

import inspect
import textwrap

import attrs

from gridsolve._cli import options
from gridsolve._cli.terminal import emit
from gridsolve._core.catalog import installed
from gridsolve.files import aligned


def command(problem: options.ProblemOption = None) -> None:
    """List the solvers of each problem kind, the preferred first, with their options."""
    catalog = installed()
    rows = [["problem", "solver", "method and options"]]
    for kind in [catalog.problem(problem).kind] if problem else sorted(catalog.problems):
        for name, cls in catalog.solvers_for(kind).items():
            rows.append([kind, name, (inspect.getdoc(cls) or "").partition("\n")[0]])
            defaults = attrs.asdict(cls(), recurse=False).items()
            listed = " ".join(f"{key}={value}" for key, value in defaults)
            rows += [["", "", f"  {line}"] for line in textwrap.wrap(listed, 70)]
    emit("\n".join(aligned(rows)))

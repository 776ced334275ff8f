"""`gridsolve new-plugin`"""

import importlib.metadata
import re
import shlex
import string
from pathlib import Path
from typing import Annotated

import typer

from gridsolve._cli.terminal import emit
from gridsolve._core.catalog import installed
from gridsolve.errors import InputError
from gridsolve.files import printable, write_atomically

_TEMPLATE = Path(__file__).parents[1] / "template"
_FILES = {
    "pyproject.toml": "pyproject.toml.in",
    "README.md": "README.md.in",
    "src/$package/__init__.py": "solver.py.in",
    "tests/test_solver.py": "test_solver.py.in",
}
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*")
_LONGEST_NAME = 64


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="NAME", help="The solver's name, and the folder to write.")
    ],
) -> None:
    """Write an installable package with a working dispatch solver and its tests."""
    names = _names(folder.name)
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder}: already exists; choose another name")
        for target, source in _FILES.items():
            path = folder / string.Template(target).substitute(names)
            path.parent.mkdir(parents=True, exist_ok=True)
            text = (_TEMPLATE / source).read_text(encoding="utf-8")
            write_atomically(path, string.Template(text).substitute(names))
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
    lines = [
        f"The solver is in {folder / 'src' / names['package'] / '__init__.py'}. Next:",
        f"  cd {shlex.quote(str(folder))}",
        '  pip install -e ".[test]"',
        "  pytest",
        f"  gridsolve compare three-unit --solver {folder.name} --solver secant",
    ]
    emit("\n".join(map(printable, lines)))


def _names(name: str) -> dict[str, str]:
    if not _NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        raise InputError(
            f"'{name}' cannot name a solver: start with a letter, and use up to {_LONGEST_NAME} "
            "letters, digits and single hyphens, as in my-method"
        )
    words = re.split("[-_]", name.lower())
    package, distribution = "_".join(["gridsolve", *words]), "-".join(["gridsolve", *words])
    rival = installed().solvers.get(("dispatch", name))
    if rival and rival.__module__ != package:
        raise InputError(f"there is a dispatch solver '{name}' already; choose another name")
    for entry in importlib.metadata.entry_points(group="gridsolve"):
        if entry.module.split(".")[0] == package and entry.dist and entry.dist.name != distribution:
            raise InputError(f"there is a package {package} already; choose another name")
    return {
        "name": name,
        "package": package,
        "distribution": distribution,
        "solver_class": "".join(word.capitalize() for word in words) + "Solver",
        "version": importlib.metadata.version("gridsolve"),
    }

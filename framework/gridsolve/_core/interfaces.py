"""The interfaces of solvers, readers, formatters and case collections."""

import abc
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

import attrs

from gridsolve._core.answer import Answer
from gridsolve._core.problem import Problem
from gridsolve._core.run import Run
from gridsolve.errors import InputError

_Posed = TypeVar("_Posed", bound=Problem)
_Result = TypeVar("_Result")


@attrs.frozen(kw_only=True)
class Solver(abc.ABC, Generic[_Posed]):
    """A method. Its attrs fields are its options, and all have defaults.

    With no solver named, the one that accepts and has the lowest `preference` runs.
    """

    name: ClassVar[str]
    kinds: ClassVar[tuple[str, ...]]
    preference: ClassVar[int] = 100

    def declines(self, problem: _Posed) -> str | None:
        """Why this solver cannot take the problem, or None if it can."""
        return None

    @abc.abstractmethod
    def solve(self, problem: _Posed, run: Run) -> Answer:
        """Find a point. The problem's check, not the solver, decides whether it is solved."""

    def solve_stack(self, problem: _Posed, run: Run) -> Answer | None:
        """Optionally, solve many scenarios at once: see `Problem.stackable`.

        A scenario whose point fails the check, as one of NaN does, is then solved on its own.
        """
        return None


def require_declared(solver: Solver[Any]) -> None:
    """Refuse a solver whose class attributes are missing or of the wrong type."""
    for name, wanted, example in (
        ("name", str, '"my-method"'),
        ("kinds", tuple | list, '("dispatch",)'),
        ("preference", int | float, "100"),
    ):
        if not isinstance(getattr(solver, name, None), wanted):
            raise InputError(
                f"{type(solver).__name__} needs an attribute such as {name} = {example}"
            )


class Reader(abc.ABC):
    """Turns a file, or another library's object, into data or into a whole problem.

    Data names the kind that it poses on its own in an attribute `default_problem`.
    """

    name: ClassVar[str]
    suffixes: ClassVar[tuple[str, ...]] = ()

    def accepts(self, source: object) -> bool:
        return isinstance(source, Path) and source.suffix.lower() in self.suffixes

    @abc.abstractmethod
    def read(self, source: Any) -> object:
        """Read the source. Bad input is an InputError that names the file, place and cause."""


class Formatter(abc.ABC, Generic[_Result]):
    """Renders one `subject`: a "solution", "comparison", "scenarios" summary or "network".

    Its name is unique within the subject. An output file with one of its `suffixes` selects it.
    """

    name: ClassVar[str]
    subject: ClassVar[str] = "solution"
    suffixes: ClassVar[tuple[str, ...]] = ()

    @abc.abstractmethod
    def render(self, result: _Result) -> str | bytes:
        """The whole output."""


@attrs.frozen
class Case:
    """A named study file or data file. `facts` holds the study keys that a data file cannot."""

    name: str
    path: Path
    facts: Mapping[str, Any] = attrs.field(factory=dict)


class CaseCollection(abc.ABC):
    """A source of named cases.

    The cases of a collection with a `prefix` are called `prefix:name`, and are listed or
    validated only on request.
    """

    prefix: str = ""

    @abc.abstractmethod
    def cases(self) -> Iterable[Case]:
        """All of its cases, named without the prefix."""

    def spelled(self, name: str) -> str:
        """The name under which `cases` lists what a user typed after the prefix."""
        return name


@attrs.frozen
class StudyFolder(CaseCollection):
    """Every study file below a folder, named by its stem."""

    folder: Path
    prefix: str = ""

    def cases(self) -> list[Case]:
        return [Case(path.stem, path) for path in sorted(self.folder.rglob("*.toml"))]

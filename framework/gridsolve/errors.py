"""The errors that bad input raises."""

import contextlib
import difflib
import importlib
import importlib.util
from collections.abc import Iterable, Iterator
from types import ModuleType

__all__ = [
    "DeclinedError",
    "InputError",
    "blamed_on",
    "import_extra",
    "missing_extra",
    "suggestion",
]

_LISTED_CHOICES = 16


class InputError(ValueError):
    """A file, name or setting cannot be used. The message gives the place and the cause."""


class DeclinedError(InputError):
    """The solver that was asked for does not take this problem, or no solver does."""


@contextlib.contextmanager
def blamed_on(origin: str) -> Iterator[None]:
    """Put a file or place in front of any InputError."""
    try:
        yield
    except InputError as error:
        if not origin:
            raise
        raise InputError(f"{origin}: {error}") from None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest choice, or else all of them."""
    known = sorted(choices)
    if nearest := difflib.get_close_matches(word.lower(), known, n=1):
        return f"; did you mean '{nearest[0]}'?"
    if 0 < len(known) <= _LISTED_CHOICES:
        return f"; choose from {', '.join(known)}"
    return ""


def missing_extra(module: str, extra: str) -> str | None:
    """Say how to install an optional package, or return None if it is there. Imports nothing."""
    package = module.partition(".")[0]
    if importlib.util.find_spec(package) is not None:
        return None
    return f'{package} is not installed; run: pip install "gridsolve[{extra}]"'


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional package, or raise an InputError with the line that installs it."""
    if advice := missing_extra(module, extra):
        raise InputError(advice)
    return importlib.import_module(module)

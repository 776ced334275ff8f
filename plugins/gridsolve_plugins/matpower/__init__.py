"""MATPOWER case files."""

from collections.abc import Callable

from gridsolve.plugin import hookimpl
from gridsolve_plugins.matpower.reader import MatpowerFile


@hookimpl
def register_readers(register: Callable[[type], None]) -> None:
    register(MatpowerFile)

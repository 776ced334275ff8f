"""MATPOWER case files."""

from collections.abc import Callable

from gridsolve.plugin import hookimpl
from gridsolve_plugins.matpower.readers import MatpowerFile


@hookimpl
def register_readers(register: Callable[[type], None]) -> None:
    register(MatpowerFile)

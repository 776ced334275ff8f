"""Tables of units, in CSV or Excel."""

from collections.abc import Callable

from gridsolve.plugin import hookimpl
from gridsolve_plugins.unit_table.reader import UnitTableFile


@hookimpl
def register_readers(register: Callable[[type], None]) -> None:
    register(UnitTableFile)

"""A comparison as text, CSV, JSON, Markdown or LaTeX."""

from collections.abc import Callable

from gridsolve.plugin import hookimpl
from gridsolve_plugins.comparison_tables.for_machines import Csv, Json
from gridsolve_plugins.comparison_tables.for_readers import Latex, Markdown, Text


@hookimpl
def register_formatters(register: Callable[[type], None]) -> None:
    for formatter in (Text, Csv, Json, Markdown, Latex):
        register(formatter)

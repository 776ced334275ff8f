"""The result as one screen of text."""

from collections.abc import Callable

from gridsolve.plugin import hookimpl
from gridsolve_plugins.text_format.scenarios import ScenariosText
from gridsolve_plugins.text_format.screen import Text


@hookimpl
def register_formatters(register: Callable[[type], None]) -> None:
    register(Text)
    register(ScenariosText)

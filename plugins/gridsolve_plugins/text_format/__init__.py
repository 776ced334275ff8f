"""The result as one screen of text."""

from collections.abc import Callable

from gridsolve.plugin import hookimpl
from gridsolve_plugins.text_format.screen import ScenariosText, Text, TradeOffText


@hookimpl
def register_formatters(register: Callable[[type], None]) -> None:
    for formatter in (Text, ScenariosText, TradeOffText):
        register(formatter)

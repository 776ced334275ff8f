"""A result as one page of HTML that needs no other file and no network."""

from collections.abc import Callable
from typing import Any

from gridsolve import InputError
from gridsolve.errors import missing_extra
from gridsolve.plugin import Formatter, hookimpl


class Html(Formatter[Any]):
    name = "html"
    suffixes = (".html", ".htm")

    def __init__(self) -> None:
        # A command picks its formatter first, so this is said before a long run and not after it.
        if advice := missing_extra("matplotlib", "report") or missing_extra("jinja2", "report"):
            raise InputError(advice)

    def render(self, result: Any) -> str:
        from gridsolve_plugins.html_report.page import page

        return page(result)


class ComparisonHtml(Html):
    subject = "comparison"


class ScenariosHtml(Html):
    subject = "scenarios"


class TradeOffHtml(Html):
    subject = "trade-off"


@hookimpl
def register_formatters(register: Callable[[type], None]) -> None:
    for formatter in (Html, ComparisonHtml, ScenariosHtml, TradeOffHtml):
        register(formatter)

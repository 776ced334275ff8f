"""Lay out a result: status, summary, tables, and what was not solved."""

import math
import textwrap
from collections.abc import Mapping
from typing import Any

from gridsolve.files import aligned, printable
from gridsolve.plugin import Formatter
from gridsolve.report import Listing, Outline, outline

_WIDTH = 100
_WIDEST_PAIRED = 16


class Text(Formatter[Any]):
    name = "text"
    suffixes = (".txt",)
    complete_formats = "json or csv"

    def render(self, result: Any) -> str:
        content = outline(result)
        blocks = [
            _headline(content),
            _facts(content.facts),
            *map(self._table, content.listings),
            _reasons(content),
            [printable(note) for note in content.notes],
        ]
        return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"

    def _table(self, listing: Listing) -> list[str]:
        title = printable(listing.title)
        if not listing.rows:
            return [f"{title.partition(' (')[0]}: none"]
        lines = aligned([listing.header, *listing.rows], right=listing.numeric)
        if listing.omitted:
            formats = self.complete_formats
            lines.append(f"and {listing.omitted} more; --format {formats} has them all")
        return [title, *(f"  {line}" for line in lines)]


class ScenariosText(Text):
    subject = "scenarios"
    complete_formats = "json"


class TradeOffText(Text):
    subject = "trade-off"


def _headline(content: Outline) -> list[str]:
    return [
        printable(f"{content.title}: {content.status} ({content.method})"),
        *(line for remark in content.remarks for line in textwrap.wrap(printable(remark), _WIDTH)),
    ]


def _facts(facts: Mapping[str, str]) -> list[str]:
    short = [fact for fact in facts.items() if len(fact[1]) <= _WIDEST_PAIRED]
    half = math.ceil(len(short) / 2)
    pairs = zip(short[:half], [*short[half:], ("", "")], strict=False)
    lines = aligned([[*left, "", *right] for left, right in pairs], right={1, 4})
    return lines + aligned([fact for fact in facts.items() if fact not in short])


def _reasons(content: Outline) -> list[str]:
    wrapper = textwrap.TextWrapper(_WIDTH, initial_indent="  ", subsequent_indent="    ")
    lines = [line for reason in content.reasons for line in wrapper.wrap(printable(reason))]
    return ["Not solved", *lines] if lines else []

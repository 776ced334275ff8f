"""An outline as a piece of HTML that takes its looks from the notebook. It needs no extra."""

import html
from collections.abc import Iterable, Sequence

from gridsolve.files import printable
from gridsolve.report.parts import Listing, Outline


def notebook_html(outline: Outline) -> str:
    colour = "#2e9153" if outline.solved else "#d9480f"
    status = f'<b style="color:{colour}">{_text(outline.status)}</b>'
    facts = Listing(title="Summary", header=(), rows=list(outline.facts.items()), numeric={1})
    warnings = (f"Warning: {warning}" for warning in outline.warnings)
    tables = "".join(_table(listing) for listing in (facts, *outline.listings) if listing.rows)
    # The classes keep MathJax away from what stands between two dollar signs.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><b>{_text(outline.title)}</b>: {status} ({_text(outline.method)})</p>"
        f"{_lines([*outline.remarks, *warnings])}"
        f'<div style="display:flex;flex-wrap:wrap;gap:0 2em;align-items:flex-start">{tables}</div>'
        f"{_lines([*outline.reasons, *outline.notes])}</div>"
    )


def _text(text: str) -> str:
    return html.escape(printable(text))


def _lines(lines: Sequence[str]) -> str:
    return f"<p>{'<br>'.join(map(_text, lines))}</p>" if lines else ""


def _table(listing: Listing) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        opened = f'<{tag} style="padding:.15em .6em;text-align:'
        parts = (
            f'{opened}{"right" if i in listing.numeric else "left"}">{_text(cell)}</{tag}>'
            for i, cell in enumerate(cells)
        )
        return f"<tr>{''.join(parts)}</tr>"

    body = "".join(row("td", cells) for cells in listing.rows)
    return (
        f"<div><p><b>{_text(listing.title)}</b></p>"
        f"<table><thead>{row('th', listing.header)}</thead><tbody>{body}</tbody></table>"
        f"{_lines([f'and {listing.omitted} more'] if listing.omitted else [])}</div>"
    )

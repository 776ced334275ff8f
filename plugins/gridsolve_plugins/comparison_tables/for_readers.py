"""The same rounded table for a terminal, a Markdown page and a paper."""

import re
import textwrap

from gridsolve import Comparison
from gridsolve.files import aligned, printable
from gridsolve.plugin import Formatter
from gridsolve.report import outline

_ABSENT = "-"
_WIDTH = 100
_LATEX_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a line, these would be read as arguments of the line before.
        "[": "{[}",
        "*": "{*}",
    }
)


class Text(Formatter[Comparison]):
    name = "text"
    subject = "comparison"
    suffixes = (".txt",)

    def render(self, result: Comparison) -> str:
        content = outline(result)
        notes = [
            line
            for note in (*content.reasons, *content.notes)
            for line in textwrap.wrap(printable(note), _WIDTH, subsequent_indent="  ")
        ]
        tables = (aligned([table.header, *table.rows], table.numeric) for table in content.listings)
        blocks = [*tables, notes]
        return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


class Markdown(Formatter[Comparison]):
    name = "markdown"
    subject = "comparison"
    suffixes = (".md",)

    def render(self, result: Comparison) -> str:
        content = outline(result)
        runs = content.listings[0]
        rule = ["--:" if i in runs.numeric else "---" for i in range(len(runs.header))]
        rows = [runs.header, rule, *(map(_markdown, cells) for cells in runs.rows)]
        table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        reasons = "\n".join(f"- {_markdown(reason)}" for reason in content.reasons)
        legend = _markdown(" ".join(content.notes))
        return "\n\n".join(filter(None, [table, reasons, legend])) + "\n"


class Latex(Formatter[Comparison]):
    """A `tabular` for the package booktabs. The notes follow it as comments."""

    name = "latex"
    subject = "comparison"
    suffixes = (".tex",)

    def render(self, result: Comparison) -> str:
        content = outline(result)
        runs = content.listings[0]
        columns = "".join("r" if i in runs.numeric else "l" for i in range(len(runs.header)))
        lines = [
            r"% Needs \usepackage{booktabs}.",
            rf"\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            " & ".join(map(str.capitalize, runs.header)) + r" \\",
        ]
        previous = None
        for case, *cells in runs.rows:
            if case != previous:
                lines.append(r"\midrule")
            row = [
                _latex_figure(cell)
                if i in runs.numeric
                else printable(cell).translate(_LATEX_ESCAPES)
                for i, cell in enumerate(["" if case == previous else case, *cells])
            ]
            lines.append(" & ".join(row) + r" \\")
            previous = case
        notes = [f"% {printable(note)}" for note in (*content.reasons, *content.notes)]
        return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", *notes]) + "\n"


def _markdown(text: str) -> str:
    """An underscore inside a word means nothing to Markdown, so it can stay."""
    escaped = re.sub(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _latex_figure(cell: str) -> str:
    if cell == _ABSENT:
        return "--"
    mantissa, _, exponent = cell.partition("e")
    return rf"${mantissa} \times 10^{{{int(exponent)}}}$" if exponent else f"${cell}$"

"""The same rounded table for a terminal, a Markdown page and a paper."""

import re
import statistics
import textwrap

from gridsolve import Comparison
from gridsolve.files import aligned, printable
from gridsolve.plugin import Formatter

_HEADER = ["case", "solver", "status", "objective", "gap", "violation", "iterations", "seconds"]
_FIGURES = range(_HEADER.index("objective"), len(_HEADER))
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
        notes = [
            line
            for note in (*_reasons(result), *_legend(result))
            for line in textwrap.wrap(printable(note), _WIDTH, subsequent_indent="  ")
        ]
        blocks = [aligned([_HEADER, *_cells(result)], _FIGURES), _standings(result), notes]
        return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


class Markdown(Formatter[Comparison]):
    name = "markdown"
    subject = "comparison"
    suffixes = (".md",)

    def render(self, result: Comparison) -> str:
        rule = ["--:" if position in _FIGURES else "---" for position in range(len(_HEADER))]
        rows = [_HEADER, rule, *(map(_markdown, cells) for cells in _cells(result))]
        table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        reasons = "\n".join(f"- {_markdown(reason)}" for reason in _reasons(result))
        legend = _markdown(" ".join(_legend(result)))
        return "\n\n".join(filter(None, [table, reasons, legend])) + "\n"


class Latex(Formatter[Comparison]):
    """A `tabular` for the package booktabs. The notes follow it as comments."""

    name = "latex"
    subject = "comparison"
    suffixes = (".tex",)

    def render(self, result: Comparison) -> str:
        columns = "l" * _FIGURES.start + "r" * len(_FIGURES)
        lines = [
            r"% Needs \usepackage{booktabs}.",
            rf"\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            " & ".join(map(str.capitalize, _HEADER)) + r" \\",
        ]
        previous = None
        for case, *cells in _cells(result):
            if case != previous:
                lines.append(r"\midrule")
            row = [
                _latex_figure(cell) if i in _FIGURES else printable(cell).translate(_LATEX_ESCAPES)
                for i, cell in enumerate(["" if case == previous else case, *cells])
            ]
            lines.append(" & ".join(row) + r" \\")
            previous = case
        notes = [f"% {printable(note)}" for note in (*_reasons(result), *_legend(result))]
        return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", *notes]) + "\n"


def _cells(result: Comparison) -> list[list[str]]:
    return [
        [
            row.case,
            row.solver or _ABSENT,
            row.status.replace("_", " "),
            # The objective of a point that is no solution would only mislead.
            _spelled(row.objective if row.solved else None, _objective_format(row.objective)),
            "0" if row.gap == 0 else _spelled(row.gap, ".1e"),
            "0" if row.max_violation == 0 else _spelled(row.max_violation, ".1e"),
            _spelled(row.iterations, "d"),
            _spelled(row.seconds, ".4f"),
        ]
        for row in result.rows
    ]


def _objective_format(objective: float | None) -> str:
    return "z.3f" if objective and abs(objective) >= 100 else "z#.6g"


def _spelled(figure: float | None, spec: str) -> str:
    return _ABSENT if figure is None else format(figure, spec)


def _standings(result: Comparison) -> list[str]:
    """With several cases and solvers, how many each solved, and how fast."""
    ratios = {key: by_case for key, by_case in result.time_ratios().items() if key[1]}
    if len(ratios) < 2 or max(map(len, ratios.values())) < 2:
        return []
    rows = [["problem", "solver", "solved", "time/fastest"]]
    for (kind, solver), by_case in sorted(ratios.items(), key=lambda item: item[0][0]):
        solved = [ratio for ratio in by_case.values() if ratio is not None]
        mean = statistics.geometric_mean(solved) if solved else None
        rows.append([kind, solver, f"{len(solved)} of {len(by_case)}", _spelled(mean, ".2f")])
    return aligned(rows, right={2, 3})


def _reasons(result: Comparison) -> list[str]:
    return [
        f"{', '.join(filter(None, [row.case, row.solver]))}: {' '.join(row.message.split())}"
        for row in result.rows
        if row.message and not row.solved
    ]


def _legend(result: Comparison) -> list[str]:
    legend = []
    sources = {row.reference_from for row in result.rows if row.gap is not None}
    if sources:
        wording = {"expected": "the expected objective", "best": "the best objective reached"}
        named = (text for source, text in wording.items() if source in sources)
        legend.append(f"The gap is relative to {', or else '.join(named)}.")
    for solver, model in dict.fromkeys((row.solver, row.model) for row in result.rows if row.model):
        legend.append(f"{solver} is checked against the {model.upper()} equations.")
    if result.repeats > 1:
        legend.append(f"Each time is the median of {result.repeats} solves.")
    if result.settings:
        legend.append(f"Settings: {', '.join(f'{k}={v}' for k, v in result.settings.items())}.")
    if result.stop_reason:
        legend.append(f"Rows are missing: {result.stop_reason}.")
    return legend


def _markdown(text: str) -> str:
    """An underscore inside a word means nothing to Markdown, so it can stay."""
    escaped = re.sub(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _latex_figure(cell: str) -> str:
    if cell == _ABSENT:
        return "--"
    mantissa, _, exponent = cell.partition("e")
    return rf"${mantissa} \times 10^{{{int(exponent)}}}$" if exponent else f"${cell}$"

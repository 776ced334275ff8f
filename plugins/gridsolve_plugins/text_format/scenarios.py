"""Lay out the summary of a run of scenarios: counts, quantiles, limits, failures."""

import textwrap

from gridsolve import ScenarioSummary
from gridsolve.files import aligned, printable
from gridsolve.plugin import Formatter

_WIDTH = 100
_MOST_FIGURES, _MOST_LIMITS, _MOST_FAILURES = 24, 10, 5
_QUANTILES = "5%", "50%", "95%"


class ScenariosText(Formatter[ScenarioSummary]):
    name = "text"
    subject = "scenarios"
    suffixes = (".txt",)

    def render(self, result: ScenarioSummary) -> str:
        blocks = _headline(result), _figures(result), _limits(result), _failures(result)
        return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _headline(run: ScenarioSummary) -> list[str]:
    counts = [f"{n} {status.replace('_', ' ')}" for status, n in run.statuses.items() if n]
    how = f"{run.problem} by {run.solver}, {run.seconds:.3g} s"
    count = f"{run.total} scenario{'s' * (run.total != 1)}"
    lines = [printable(f"{run.case}: {', '.join([count, *counts])} ({how})")]
    if run.resumed:
        lines.append(f"Resumed: the output held {run.resumed} already")
    if run.done < run.total:
        lines.append(f"Unfinished: {run.message} after {run.done}; the same command resumes")
    return lines


def _figures(run: ScenarioSummary) -> list[str]:
    rows = []
    for name, each in run.figures.items():
        # The objective is usually in the summary too, under its own name.
        if name == "objective" and list(run.figures.values()).count(each) > 1:
            continue
        values = [each.mean, each.min, *(each.quantiles[q] for q in _QUANTILES), each.max]
        decimals = 4 if (largest := max(map(abs, values))) < 10 else 3 if largest < 100 else 2
        partial = f" (in {each.count})" * (each.count < run.statuses["solved"])
        rows.append([name + partial, *(f"{value:z.{decimals}f}" for value in values)])
    header = ["", "mean", "min", *_QUANTILES, "max"]
    return _table("Solved scenarios", header, rows, _MOST_FIGURES, range(1, 7))


def _limits(run: ScenarioSummary) -> list[str]:
    def share(count: int) -> str:
        return f"{count} ({count / run.statuses['solved']:.1%})" if count else "-"

    rows = [[row.element, row.limit, share(row.binding), share(row.exceeded)] for row in run.limits]
    header = ["element", "limit", "binds", "is exceeded"]
    return _table("Limits, the most frequent first", header, rows, _MOST_LIMITS, range(2, 4))


def _table(
    title: str, header: list[str], rows: list[list[str]], most: int, numeric: range
) -> list[str]:
    lines = aligned([header, *rows[:most]], right=numeric)
    if len(rows) > most:
        lines.append(f"and {len(rows) - most} more; --format json has them all")
    return [title, *(f"  {line}" for line in lines)] if rows else []


def _failures(run: ScenarioSummary) -> list[str]:
    lines = []
    for failure in run.failures[:_MOST_FAILURES]:
        labels = ", ".join(filter(None, failure.labels.values()))
        name = f"scenario {failure.scenario}" + f" ({labels})" * bool(labels)
        cause = " ".join(failure.message.split())
        text = printable(f"{name}: {failure.status.replace('_', ' ')}: {cause}")
        lines += textwrap.wrap(text, _WIDTH, initial_indent="  ", subsequent_indent="    ")
    if (more := run.done - run.statuses["solved"] - _MOST_FAILURES) > 0:
        lines.append(f"  and {more} more")
    return ["Not solved", *lines] if lines else []

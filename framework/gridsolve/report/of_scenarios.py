"""The outline of a run of scenarios: counts, quantiles, limits, failures."""

from gridsolve._core.scenarios.distribution import Distribution
from gridsolve._core.scenarios.summary import ScenarioSummary
from gridsolve.report.parts import Listing, Outline
from gridsolve.report.wording import ABSENT, counted, in_words

_FIGURES_A_SCREEN, _LIMITS_A_SCREEN, _FAILURES_A_SCREEN = 24, 10, 5
_QUANTILES = "5%", "50%", "95%"


def distinct_figures(run: ScenarioSummary) -> dict[str, Distribution]:
    """The objective is usually in the summary too, under its own name."""
    every = list(run.figures.values())
    return {
        name: each
        for name, each in run.figures.items()
        if name != "objective" or every.count(each) == 1
    }


def outline(run: ScenarioSummary, most_rows: int | None) -> Outline:
    counts = [f"{n} {in_words(status)}" for status, n in run.statuses.items() if n]
    remarks = []
    if run.resumed:
        remarks.append(f"Resumed: the output held {run.resumed} already")
    if run.done < run.total:
        remarks.append(f"Unfinished: {run.message} after {run.done}; the same command resumes")
    listings = (
        _figures(run, most_rows or _FIGURES_A_SCREEN),
        _limits(run, most_rows or _LIMITS_A_SCREEN),
    )
    return Outline(
        title=run.case,
        status=", ".join([counted(run.total, "scenario"), *counts]),
        solved=run.solved,
        method=f"{run.problem} by {run.solver}, {run.seconds:.3g} s",
        remarks=remarks,
        listings=[listing for listing in listings if listing.rows],
        reasons=_failures(run, most_rows or _FAILURES_A_SCREEN),
    )


def _figures(run: ScenarioSummary, most: int) -> Listing:
    rows = []
    for name, each in distinct_figures(run).items():
        values = [each.mean, each.min, *(each.quantiles[q] for q in _QUANTILES), each.max]
        decimals = 4 if (largest := max(map(abs, values))) < 10 else 3 if largest < 100 else 2
        partial = f" (in {each.count})" * (each.count < run.statuses["solved"])
        rows.append([name + partial, *(f"{value:z.{decimals}f}" for value in values)])
    return Listing(
        title="Solved scenarios",
        header=["", "mean", "min", *_QUANTILES, "max"],
        rows=rows[:most],
        numeric=range(1, 7),
        omitted=len(rows[most:]),
    )


def _limits(run: ScenarioSummary, most: int) -> Listing:
    def share(count: int) -> str:
        return f"{count} ({count / run.statuses['solved']:.1%})" if count else ABSENT

    return Listing(
        title="Limits, the most frequent first",
        header=["element", "limit", "binds", "is exceeded"],
        rows=[[r.element, r.limit, share(r.binding), share(r.exceeded)] for r in run.limits[:most]],
        numeric=range(2, 4),
        omitted=len(run.limits[most:]),
    )


def _failures(run: ScenarioSummary, most: int) -> list[str]:
    lines = []
    for failure in run.failures[:most]:
        labels = ", ".join(filter(None, failure.labels.values()))
        name = f"scenario {failure.scenario}" + f" ({labels})" * bool(labels)
        lines.append(f"{name}: {in_words(failure.status)}: {' '.join(failure.message.split())}")
    if (more := run.done - run.statuses["solved"] - len(lines)) > 0:
        lines.append(f"and {more} more")
    return lines

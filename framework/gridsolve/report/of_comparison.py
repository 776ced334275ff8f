"""The outline of a comparison: its rows, then the standings if there are any."""

import statistics

from gridsolve._core.comparison import DECLINED, Comparison, ComparisonRow
from gridsolve.report.parts import Listing, Outline
from gridsolve.report.wording import ABSENT, assignments, counted, in_words

_HEADER = "case", "solver", "status", "objective", "gap", "violation", "iterations", "seconds"


def outline(result: Comparison, most_rows: int | None) -> Outline:
    """Its rows are what was asked for, so none is left out."""
    ran = [row for row in result.rows if row.status != DECLINED]
    cases = {row.case for row in result.rows}
    solvers = {row.solver for row in result.rows if row.solver}
    rows = Listing(
        title="Runs",
        header=_HEADER,
        rows=[_cells(row) for row in result.rows],
        numeric=range(_HEADER.index("objective"), len(_HEADER)),
    )
    return Outline(
        title="Comparison",
        status=f"{sum(row.solved for row in ran)} of {counted(len(ran), 'run')} solved",
        solved=result.solved,
        method=f"{counted(len(solvers), 'solver')} on {counted(len(cases), 'case')}",
        listings=[rows, *_standings(result)],
        reasons=[
            f"{', '.join(filter(None, [row.case, row.solver]))}: {' '.join(row.message.split())}"
            for row in result.rows
            if row.message and not row.solved
        ],
        notes=_notes(result),
        record={"versions": assignments(result.versions)} if result.versions else {},
    )


def _cells(row: ComparisonRow) -> list[str]:
    is_large = row.objective and abs(row.objective) >= 100
    return [
        row.case,
        row.solver or ABSENT,
        in_words(row.status),
        # The objective of a point that is no solution would only mislead.
        _spelled(row.objective if row.solved else None, "z.3f" if is_large else "z#.6g"),
        "0" if row.gap == 0 else _spelled(row.gap, ".1e"),
        "0" if row.max_violation == 0 else _spelled(row.max_violation, ".1e"),
        _spelled(row.iterations, "d"),
        _spelled(row.seconds, ".4f"),
    ]


def _spelled(figure: float | None, spec: str) -> str:
    return ABSENT if figure is None else format(figure, spec)


def _standings(result: Comparison) -> list[Listing]:
    """With several cases and solvers, how many each solved, and how fast."""
    ratios = {key: by_case for key, by_case in result.time_ratios().items() if key[1]}
    if len(ratios) < 2 or max(map(len, ratios.values())) < 2:
        return []
    rows = []
    for (kind, solver), by_case in sorted(ratios.items(), key=lambda item: item[0][0]):
        solved = [ratio for ratio in by_case.values() if ratio is not None]
        mean = statistics.geometric_mean(solved) if solved else None
        rows.append([kind, solver, f"{len(solved)} of {len(by_case)}", _spelled(mean, ".2f")])
    title = "Standings (time/fastest: the geometric mean over the solved cases)"
    header = "problem", "solver", "solved", "time/fastest"
    return [Listing(title=title, header=header, rows=rows, numeric={2, 3})]


def _notes(result: Comparison) -> list[str]:
    notes = []
    sources = {row.reference_from for row in result.rows if row.gap is not None}
    if sources:
        wording = {"expected": "the expected objective", "best": "the best objective reached"}
        named = (text for source, text in wording.items() if source in sources)
        notes.append(f"The gap is relative to {', or else '.join(named)}.")
    for solver, model in dict.fromkeys((row.solver, row.model) for row in result.rows if row.model):
        notes.append(f"{solver} is checked against the {model.upper()} equations.")
    if result.repeats > 1:
        notes.append(f"Each time is the median of {result.repeats} solves.")
    if result.settings:
        notes.append(f"Settings: {assignments(result.settings)}.")
    if result.stop_reason:
        notes.append(f"Rows are missing: {result.stop_reason}.")
    return notes

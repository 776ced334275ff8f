import csv
import io
import json

import attrs
import pytest

from gridsolve import Comparison
from gridsolve.plugin import ComparisonRow


def row(case, solver, status="solved", **fields):
    return ComparisonRow(case=case, problem="opf", solver=solver, status=status, **fields)


FIGURES = {"max_violation": 3e-9, "iterations": 17, "reference_from": "expected"}
TABLE = Comparison(
    rows=(
        row("a_1", "fast", objective=129660.6941, gap=-2.5e-10, seconds=0.02, **FIGURES),
        row("a_1", "slow", objective=129660.7, gap=0.0, seconds=0.16, **FIGURES),
        row("b", "fast", "not_converged", objective=1.0, seconds=0.5, message="ran\n  out"),
        row("b", "slow", objective=4.17671234, seconds=1.0),
    ),
    repeats=3,
)


def test_text():
    assert str(TABLE).split("\n") == [
        "case  solver  status          objective       gap  violation  iterations  seconds",
        "a_1   fast    solved         129660.694  -2.5e-10    3.0e-09          17   0.0200",
        "a_1   slow    solved         129660.700         0    3.0e-09          17   0.1600",
        "b     fast    not converged           -         -          -           -   0.5000",
        "b     slow    solved            4.17671         -          -           -   1.0000",
        "",
        "problem  solver  solved  time/fastest",
        "opf      fast    1 of 2          1.00",
        "opf      slow    2 of 2          2.83",
        "",
        "b, fast: ran out",
        "The gap is relative to the expected objective.",
        "Each time is the median of 3 solves.",
    ]


def test_csv_and_json_keep_every_digit():
    stored = json.loads(TABLE.render("json"), parse_constant=pytest.fail)
    assert stored["schema"] == 1
    assert stored["rows"] == [attrs.asdict(each) for each in TABLE.rows]
    cells = list(csv.DictReader(io.StringIO(TABLE.render("csv"))))
    assert [(c["objective"], c["gap"]) for c in cells[::3]] == [
        ("129660.6941", "-2.5e-10"),
        ("4.17671234", ""),
    ]


def test_markdown():
    assert TABLE.render("markdown").split("\n")[1:3] == [
        "| --- | --- | --- | --: | --: | --: | --: | --: |",
        "| a_1 | fast | solved | 129660.694 | -2.5e-10 | 3.0e-09 | 17 | 0.0200 |",
    ]


def test_latex():
    lines = TABLE.render("latex").split("\n")
    assert lines[1] == r"\begin{tabular}{lllrrrrr}"
    assert lines[5:9] == [
        r"a\_1 & fast & solved & $129660.694$ & $-2.5 \times 10^{-10}$ & $3.0 \times 10^{-9}$"
        r" & $17$ & $0.0200$ \\",
        r" & slow & solved & $129660.700$ & $0$ & $3.0 \times 10^{-9}$ & $17$ & $0.1600$ \\",
        r"\midrule",
        r"b & fast & not converged & -- & -- & -- & -- & $0.5000$ \\",
    ]


@pytest.mark.parametrize(
    ("format", "text", "shown"),
    [
        ("text", "\x1b[2J", r"\x1b[2J"),
        ("csv", "=1+1", "'=1+1"),
        ("csv", " @x;-y", "' @x;'-y"),
        ("csv", 'a,"b"\n+c', r'"a,""b""\n+c"'),
        ("markdown", "a|<b>[c](d)*e* _f_", r"a\|&lt;b&gt;\[c\](d)\*e\* \_f\_"),
        ("latex", r"\input{x}&5%", r"\textbackslash{}input\{x\}\&5\%"),
        ("latex", "a\n\\b", r"a\textbackslash{}n\textbackslash{}b"),
    ],
)
def test_names_stay_text(format, text, shown):
    lines = Comparison(rows=(row(text, "s", "failed", message=text),)).render(format).split("\n")
    assert any(line.removeprefix("| ").startswith(shown) for line in lines)
    assert not any(text in line for line in lines if line[:1] not in "%'")


@pytest.mark.parametrize("format", ["text", "markdown", "latex", "json"])
def test_cancelled_comparison_says_so(format):
    assert "cancelled" in Comparison(rows=(), stop_reason="cancelled").render(format)

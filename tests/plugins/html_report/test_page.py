import html
import re
import sys

import pytest

from tests.framework.report import results


def figure_names(page):
    return re.findall(r'id="figure-(\w+)"', page)


@pytest.mark.parametrize(
    ("command", "names"),
    [
        ("solve three-unit -o", ["dispatch", "incremental_costs", "convergence"]),
        ("trade-off ieee30-nox -o", ["cost_emission", "dispatch"]),
        ("scenarios three-bus --samples 20 --report", ["histograms"]),
    ],
)
def test_suffix_selects_the_page(command, names, cli, tmp_path):
    outcome = cli(*command.split(), tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert (outcome.status, outcome.err) == (0, "")
    assert page.startswith("<!DOCTYPE html>")
    assert figure_names(page) == names
    assert set(re.findall(r'(?:src|href)="(\w*)', page)) == {"data"}


def test_unsolved_page_leads_with_the_message_and_the_relaxation():
    solution = results.overloaded()
    page = html.unescape(solution.render("html"))
    element = solution.tables["relaxation"]["element"][-1]
    order = [page.index(part) for part in (solution.message, f">{element}<", "<figure")]
    assert order == sorted(order)


def test_foreign_kind_shows_all_it_has():
    page = results.foreign().render("html")
    for part in ("<dd>12.5</dd>", "north=1.5", ">high<", ">1.250<", ">(3.000, 4.000)<"):
        assert part in page


def test_warnings_and_settings_are_on_the_page():
    page = results.foreign(warnings=("a <leak>",), settings={"head": 3}, history={}).render("html")
    assert "Warning: a &lt;leak&gt;" in page
    assert "head=3" in page


@pytest.mark.parametrize("module", ["matplotlib", "jinja2"])
def test_missing_extra_is_said_before_the_solve(module, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    outcome = cli("solve", "no-such-case", "--format", "html")
    assert outcome.status == 2
    assert 'pip install "gridsolve[report]"' in outcome.err

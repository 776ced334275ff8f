import html
import sys

import numpy as np
import pytest

from gridsolve import Comparison, InputError, Solution, report
from tests.framework.report import results
from tests.framework.report.results import MARKUP, solved


def test_frames_hold_the_tables_and_one_row_of_summary():
    solution = solved("ieee14")
    frames = solution.to_frames()
    assert list(frames) == [*solution.tables, "summary"]
    assert frames["bus"]["id"].tolist() == list(range(1, 15))
    assert frames["branch"]["p_from_mw"].tolist() == solution.tables["branch"]["p_from_mw"].tolist()
    assert frames["summary"][["status", "cost"]].values.tolist() == [["solved", solution.objective]]
    frames["bus"].loc[0, "vm_pu"] = 9
    assert solution.tables["bus"]["vm_pu"][0] != 9


def test_fuzzy_columns_become_corners():
    solution = solved("three-bus")
    frames = solution.to_frames()
    corners = frames["bus"][[f"vm_pu_{corner}" for corner in "abcd"]]
    assert np.array_equal(corners, solution.tables["bus"]["vm_pu"])
    assert frames["summary"]["losses_mw_d"][0] == solution.summary["losses_mw"][3]


def test_other_lists_of_four_stay_lists():
    frames = results.foreign(tables={"witness": {"bus_vm_pu": [[1.0, 0.9, 1.1, 1.0]]}}).to_frames()
    assert frames["witness"]["bus_vm_pu"][0] == [1.0, 0.9, 1.1, 1.0]
    assert frames["summary"]["valves"][0] == [1, 2, 3, 4]


def test_table_called_summary_is_kept():
    frames = results.foreign(tables={"summary": {"x": [1, 2]}}).to_frames()
    assert (len(frames["summary"]), frames["summary_"]["case"][0]) == (2, "pumps")


def test_comparison_frame_has_numbers_even_where_none_is_known():
    frame = results.comparison().to_frame()
    assert frame.groupby("solver")["seconds"].sum().to_dict() == {"fast": 3, "slow": 13}
    assert frame["gap"].dtype == float
    assert list(Comparison(rows=()).to_frame()) == list(frame)


def test_notebook_needs_no_extra_and_the_rest_names_its_own(monkeypatch):
    for module in ("pandas", "matplotlib", "jinja2"):
        monkeypatch.setitem(sys.modules, module, None)
    solution, comparison = solved("ieee14"), results.comparison()
    assert ">8081.52<" in solution._repr_html_()
    assert "5 of 6 runs solved" in comparison._repr_html_()
    for call, extra in (
        (solution.to_frames, "tables"),
        (comparison.to_frame, "tables"),
        (lambda: report.figures(solution), "report"),
    ):
        with pytest.raises(InputError, match=rf'pip install "gridsolve\[{extra}\]"'):
            call()


@pytest.mark.parametrize("make", [results.oddly_named, results.comparison])
def test_notebook_shows_markup_as_text(make):
    shown = make()._repr_html_()
    assert html.escape(MARKUP) in shown
    assert "<img" not in shown


def test_notebook_and_text_stay_short_and_keep_the_worst_bus():
    assert results.large()._repr_html_().count("<tr>") < 50
    lines = results.large().render().splitlines()
    assert len(lines) < 50
    assert lines[lines.index("Buses, furthest from 1 pu first") + 2].split()[0] == "7777"


def test_text_leaves_out_columns_that_were_not_computed():
    text = solved("ieee14", "pf", "dc").render()
    assert "va_deg" in text
    assert "vm_pu" not in text
    assert "q_mvar" not in text


def test_voltage_keeps_its_digits_among_megawatts():
    table = {"value": [1500.0, 0.93042], "unit": ["MW", "pu"]}
    (listing,) = report.outline(results.foreign(tables={"exceeded": table})).listings
    assert [row[0] for row in listing.rows] == ["1500.00", "0.9304"]


def test_long_list_in_a_summary_is_cut_short():
    facts = report.outline(results.foreign(summary={"buses": list(range(9000))})).facts
    assert facts["buses"].endswith("10, 11 and 8988 more)")


def test_save_goes_by_the_suffix_or_the_format(tmp_path):
    solution = solved("three-unit")
    report.save(solution, tmp_path / "a.json")
    report.save(results.comparison(), str(tmp_path / "b.json"), "csv")
    assert Solution.from_json((tmp_path / "a.json").read_text()).objective == solution.objective
    assert (tmp_path / "b.json").read_text().startswith("case,problem,solver")
    with pytest.raises(InputError, match="did you mean 'html'"):
        report.save(solution, tmp_path / "c", "htlm")

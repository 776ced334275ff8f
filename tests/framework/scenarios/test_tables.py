"""Each row of a table gives what a solve on its own gives."""

import attrs
import numpy as np
import pandas as pd
import pytest

import gridsolve
from gridsolve import InputError
from gridsolve.plugin import Answer, installed


def changed(problem, table, row, **values):
    edited = getattr(problem.network, table).with_values(row, **values)
    return attrs.evolve(problem, network=attrs.evolve(problem.network, **{table: edited}))


def assert_same(line, solution):
    assert line["status"] == solution.status
    if solution.solved:
        assert line["objective"] == pytest.approx(solution.objective)
        assert line["summary"] == {
            key: value if isinstance(value, str | None) else pytest.approx(value, 1e-5, 1e-3)
            for key, value in solution.summary.items()
        }


@pytest.mark.parametrize(
    ("case", "kind", "key", "values"),
    [
        ("ieee30", "opf", "load_scale", [0.8, 0.9, 5, 0.85, 1]),
        ("ieee30", "pf", "load_scale", [0.8, 0.9, 50, 0.85, 1]),
        ("ieee30", "dispatch", "load_scale", [0.8, 50, 1]),
        ("three-unit", None, "demand_mw", [500, 5000, 850]),
        ("garver6", "dcopf", "emission_cap.nox", [1200, 1190, np.inf]),
        ("garver6", "dcopf", "objective", ["cost", "emission"]),
        ("garver6", None, "tolerance", [0.01, 0.03]),
        ("cemar16", None, "load_scale", [0.9, 1]),
    ],
)
def test_a_key_acts_as_when_it_is_set(run, case, kind, key, values):
    lines, summary = run(case, kind, table={key: values})
    assert [line["scenario"] for line in lines] == list(range(len(values)))
    for line, value in zip(lines, values, strict=True):
        assert_same(line, gridsolve.solve(case, kind, settings={key: value}))
    assert summary.statuses["solved"] == sum(line["status"] == "solved" for line in lines) >= 2


@pytest.mark.parametrize("kind", ["pf", "opf", "dcopf"])
def test_elements_change_and_an_empty_cell_changes_nothing(run, kind):
    table = {
        "Bus 14 Load (MW)": [30, None, None, None, None],
        "Gen 2 p_max_mw": [None, 20, None, None, None],
        "branch_out": [None, None, "3 9-4", None, None],
        "generator.3.in_service": [None, None, None, "false", None],
    }
    base = gridsolve.load("ieee14", kind)
    alone = [
        changed(base, "buses", 13, load_mw=30),
        changed(base, "generators", 1, p_max_mw=20),
        changed(base, "branches", [2, 8], in_service=False),
        changed(base, "generators", 2, in_service=False),
        base,
    ]
    for line, problem in zip(run("ieee14", kind, table=table)[0], alone, strict=True):
        assert line["status"] == "solved"
        assert_same(line, gridsolve.solve(problem))


def test_units_go_by_name_and_their_limits_are_counted(run):
    table = {"generator_out": [None, "oil 1", None], "unit.coal.p_max_mw": [300, None, 300]}
    lines, summary = run(
        "three-unit", table=table, settings={"demand_mw": 790}, columns="generator"
    )
    assert [
        line["tables"]["generator"]["p_mw"][row] for line, row in zip(lines, (0, 1, 0), strict=True)
    ] == pytest.approx([300, 0, 300])
    first = summary.limits[0]
    assert (first.element, first.limit, first.binding) == ("generator 1 (coal)", "p_max", 3)


@pytest.mark.parametrize("kind", ["opf", "dcopf", "dispatch", "pf"])
def test_a_given_output_holds_in_every_kind(run, kind):
    table = {"generator.2.p_mw": [100, None, 0]}
    lines, _ = run("ieee14", kind, table=table, columns="generator.p_mw")
    own = gridsolve.solve("ieee14", kind).tables["generator"]["p_mw"][1]
    found = [line["tables"]["generator"]["p_mw"][1] for line in lines]
    assert found == pytest.approx([100, own, 0], abs=1e-3)


@pytest.mark.parametrize(("kind", "header"), [("opf", "generator.2.vm_pu"), ("pf", "bus.2.vm_pu")])
def test_a_voltage_that_would_change_nothing_is_refused(kind, header):
    with pytest.raises(InputError, match="a result"):
        gridsolve.scenarios("ieee14", kind, table={header: [1.0]})


def test_an_outage_list_may_say_none(run):
    lines, _ = run("ieee14", "pf", table={"branch_out": ["None", "-"]})
    for line in lines:
        assert_same(line, gridsolve.solve("ieee14", "pf"))


def test_a_row_of_sums_is_no_scenario(tmp_path):
    (path := tmp_path / "hours.csv").write_text("hour,load_scale\n1,0.5\n2,0.6\nTotal,1.1\n")
    with pytest.raises(InputError, match="line 4: 'Total' marks a row of sums"):
        gridsolve.scenarios("ieee14", "pf", table=path)
    path.write_text("season,load_scale\nsum,0.5\nwin,0.6\nsum,0.7\n")
    assert gridsolve.scenarios("ieee14", "pf", table=path).done == 3


def test_workers_need_no_file_of_wind_speeds(run, tmp_path):
    (mast := tmp_path / "mast.csv").write_text("calm,gusty\n4,8\n5,11\n7,15\n")
    farm = {"bus": 9, "rated_mw": 60, "speeds": {"file": str(mast), "column": "calm"}}
    settings = {"wind": [farm]}
    calm, gusty = (
        gridsolve.solve("ieee14", "pf", settings=settings | {"wind.0.speeds.column": column})
        for column in ("calm", "gusty")
    )
    (line,), _ = run("ieee14", "pf", table={"wind.0.speeds.column": ["gusty"]}, settings=settings)
    assert_same(line, gusty)
    (line,), _ = run(
        "ieee14",
        "pf",
        table={"load_scale": [1]},
        settings=settings,
        progress=lambda _: mast.unlink(missing_ok=True),
    )
    assert_same(line, calm)


def test_a_posed_problem_takes_keys_too(run):
    problem = gridsolve.load("ieee14", "pf")
    lines, _ = run(problem, table={"load_scale": [1.2], "q_limits": [True]})
    settings = {"load_scale": 1.2, "q_limits": True}
    assert_same(lines[0], gridsolve.solve("ieee14", "pf", settings=settings))


def test_a_strangers_kind(sharing, run):
    lines, summary = run(sharing.Share(weights=(1, 2)), table={"total": [3, 6]}, columns=["part.x"])
    assert [line["tables"]["part"]["x"] for line in lines] == [[2, 1], [4, 2]]
    assert summary.figures["objective"].max == pytest.approx(24)


def test_a_row_that_cannot_be_posed_fails_alone(run):
    lines, summary = run("ieee14", "pf", table={"generator.2.p_min_mw": [0, 999, 0]})
    assert [line["status"] for line in lines] == ["solved", "failed", "solved"]
    assert (lines[1]["objective"], lines[1]["summary"]) == (None, {})
    assert "p_min_mw is above p_max_mw" in summary.failures[0].message


def test_a_scenario_that_cuts_off_load_says_so(run):
    lines, _ = run(
        "ieee14", "pf", table={"branch_out": ["9-14 13-14"] * 4, "load_scale": [1, 2, 1, 1]}
    )
    assert lines[1]["summary"]["unserved_mw"] == pytest.approx(29.8)
    assert "29.8 MW of load at bus 14" in lines[1]["warnings"][0]


def test_warm_starts_save_iterations_and_change_no_result(run):
    table = {"load_scale": np.linspace(0.9, 0.95, 6)}
    warm, cold = (run("ieee30", table=table, warm_start=each)[0] for each in (True, False))
    assert [x["objective"] for x in warm] == pytest.approx([x["objective"] for x in cold], rel=1e-6)
    assert sum(x["iterations"] for x in warm) < 0.7 * sum(x["iterations"] for x in cold)


@pytest.mark.parametrize("valve_points", [False, True])
def test_valve_points_start_cold(run, valve_points):
    keys = {"valve_points": valve_points, "valve_trials": 0}
    (line,), _ = run("wind30-case3", table={"load_scale": [1]}, settings=keys)
    alone = gridsolve.solve("wind30-case3", settings=keys)
    assert (line["iterations"] == alone.iterations) == valve_points


def test_a_warm_start_that_fails_is_tried_again_cold(run):
    @attrs.frozen
    class Fussy(installed().solver("dispatch", "secant")):
        def solve(self, problem, run):
            return Answer(status="not_converged") if run.start else super().solve(problem, run)

    assert run("three-unit", solver=Fussy(), table={"demand_mw": [500, 600]})[1].solved


def test_labels_are_carried_untouched(run, tmp_path):
    table = tmp_path / "hours.csv"
    table.write_text(
        "Timestamp;scenario;note;price;Load scale\n"
        '2026-03-29 02:00+01:00;007;"Söder; <b>";1,50;0,9\n01/02/2026;1e3;;2;1\n',
        encoding="utf-8",
    )
    lines, _ = run("ieee14", "pf", table=table, columns=["price"])
    assert [list(line["labels"].values()) for line in lines] == [
        ["2026-03-29 02:00+01:00", "007", "Söder; <b>", "1,50"],
        ["01/02/2026", "1e3", "", "2"],
    ]
    assert lines[0]["summary"]["load_mw"] == pytest.approx(0.9 * 259)


def test_a_gap_in_a_series_is_pointed_out(run, caplog):
    lines, _ = run("ieee14", "pf", table={"load_scale": [0.5, "n/a", 0.7]})
    assert lines[1]["summary"]["load_mw"] == pytest.approx(259)
    assert "line 2, column 'load_scale': 'n/a' marks a gap" in caplog.text


def test_a_data_frame_is_labelled_by_its_index(run):
    hours = pd.date_range("2026-01-01", periods=2, freq="h", name="time")
    frame = pd.DataFrame({"load_scale": [0.5, np.nan], "branch_out": [np.nan, 3]}, index=hours)
    lines, _ = run("ieee14", "pf", table=frame)
    assert lines[1]["labels"] == {"time": "2026-01-01 01:00:00"}
    assert_same(
        lines[1],
        gridsolve.solve(changed(gridsolve.load("ieee14", "pf"), "branches", 2, in_service=False)),
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("load_scal\n1\n", "did you mean 'load_scale'"),
        ("load_scale,Pd_14\n1,20\n", "column 'Pd_14': is no key"),
        ("load_scale,peak load in day\n1,20\n", "is no key"),
        ("load_scale,branch_ot\n1,1-2\n", "did you mean 'branch_out'"),
        ("load_scale (%)\n100\n", "is no key"),
        ("bus.14.load_mw (kW)\n100\n", "has no value"),
        ("hour\n1\n", "no column changes the study"),
        ("load_scale\n1\nhigh\n2\n", "line 3, column 'load_scale': expected a number"),
        ("load_scale\n1\n-1\n", "line 3: .*load_scale"),
        ("bus.99.load_mw\n1\n", "there is no bus 99"),
        ("generator.0.p_mw\n1\n", "numbered from 1 to 5"),
        ("generator.1.pmw\n1\n", "did you mean 'p_mw'"),
        ("hour,branch_out\n1,2\n2,1-14\n", "line 3, column 'branch_out': there is no branch 1-14"),
        ("branch.1.in_service\n2\n", "expected 1 or 0"),
        ("bus.2.load_mw,bus_2_load_mw\n1,2\n", "change the same value"),
    ],
)
def test_a_bad_table_is_refused_before_anything_is_written(tmp_path, text, message):
    (table := tmp_path / "bad.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        gridsolve.scenarios("ieee14", "pf", table=table, output=tmp_path / "out.jsonl")
    assert not (tmp_path / "out.jsonl").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either a table"),
        ({"table": {"load_scale": [1]}, "seed": 1}, "seed is for samples"),
        ({"table": {"load_scale": [1], "hour": [1, 2]}}, "one length"),
        ({"table": [1, 2]}, "mapping of columns"),
        ({"table": {"load_scale": [1]}, "columns": ["bus.vm"]}, "did you mean 'bus.vm_pu'"),
        ({"table": {"load_scale": [1]}, "settings": {"q_limit": 1}}, "^ieee14: unknown key"),
        ({"samples": 0}, "from 1 up"),
        ({"samples": 5}, "no wind farm and no fuzzy input"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        gridsolve.scenarios("ieee14", "pf", **arguments)

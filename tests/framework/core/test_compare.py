import json
import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import attrs
import pytest

from gridsolve import InputError, compare
from gridsolve._core import solving
from gridsolve._core.compare import timing

pytestmark = pytest.mark.usefixtures("sharing")


def columns(comparison, *names):
    return [tuple(getattr(row, name) for name in names) for row in comparison.rows]


def test_all_that_accept_run_by_default():
    comparison = compare(["share:pair", "share:free"])
    assert columns(comparison, "case", "solver", "status", "iterations") == [
        ("share:pair", "inverse", "solved", 3),
        ("share:pair", "even", "solved", None),
        ("share:free", "even", "solved", None),
    ]
    assert comparison.solved
    assert pickle.loads(pickle.dumps(comparison)) == comparison


def test_gap_is_to_the_expected_objective_for_these_settings_or_else_to_the_best():
    def gaps(**keywords):
        return columns(compare("share:pair", **keywords), "reference", "reference_from", "gap")

    assert gaps(solvers="even") == [(24, "expected", 0.125)]
    assert gaps(solvers="even", settings={"total": 3}) == [(6, "expected", 0.125)]
    assert gaps(solvers="even", settings={"total": 12}) == [(108, "best", 0)]
    assert gaps(settings={"total": 12}) == [(96, "best", 0), (96, "best", 0.125)]
    assert gaps(settings={"total": 0}) == [(0, "best", 0), (0, "best", 0)]


def test_expected_objective_of_one_kind_is_not_held_against_another():
    Path("mine.toml").write_text('schema = 1\ndata = "ieee14"\nexpect.objective.value = 8081.525')
    for kind, source in (("opf", "expected"), ("dispatch", "best")):
        assert compare("mine.toml", problem=kind).rows[0].reference_from == source


def test_point_that_fails_the_check_has_no_gap_and_is_never_the_best():
    comparison = compare("share:pair", ["even:mischief=lie", "even"], settings={"total": -2})
    assert columns(comparison, "status", "objective", "reference", "gap", "max_violation") == [
        ("failed", 0, 3, None, 2),
        ("solved", 3, 3, 0, 0),
    ]
    assert not comparison.solved


@pytest.mark.parametrize(
    ("cases", "tags", "found"),
    [
        ("share:*", (), ["share:free", "share:pair", "share:twins"]),
        (["share:twins", "share:[pt]*"], (), ["share:twins", "share:pair"]),
        ("share:*", "small", ["share:pair", "share:twins"]),
        ("share:*", ["unequal", "degenerate"], ["share:free", "share:pair"]),
        ("*/x.weights", (), ["x", "x (2)"]),
        (Path("a/x.weights"), (), ["x"]),
    ],
)
def test_cases_by_name_pattern_and_tag(cases, tags, found):
    for folder in map(Path, "ab"):
        folder.mkdir()
        (folder / "x.weights").write_text("1 2")
    assert [row.case for row in compare(cases, "even", tags=tags).rows] == found


def test_solvers_with_options_get_labels_that_tell_them_apart(sharing):
    solvers = ["inverse", "inverse:steps=5, pause=0", sharing.Inverse(steps=2), "inverse", "even"]
    assert columns(compare("share:pair", solvers), "solver", "iterations") == [
        ("inverse", 3),
        ("inverse:steps=5, pause=0", 5),
        ("inverse:steps=2", 2),
        ("even", None),
    ]


def test_common_option_goes_to_those_that_have_it_and_yields_to_their_own():
    comparison = compare("share:pair", ["inverse", "inverse:steps=5", "even"], options={"steps": 7})
    assert [row.options.get("steps") for row in comparison.rows] == [7, 5, None]


@pytest.mark.parametrize(
    ("solver", "status", "reason"),
    [
        ("even:mischief=raise", "failed", "even crashed: ZeroDivisionError: no luck"),
        ("even:mischief=exit", "failed", "even crashed: SystemExit: 3"),
        ("inverse:steps=1000,pause=0.01", "not_converged", "stopped at the time limit"),
        ("inverse:steps=1,pause=0.6", "not_converged", "finished only after the time limit"),
        ("newton", "declined", "solves pf, not share"),
    ],
)
def test_trouble_is_a_row_with_its_reason_and_the_run_goes_on(solver, status, reason):
    comparison = compare("share:pair", [solver, "even"], time_limit=0.5)
    assert columns(comparison, "status", "message") == [(status, reason), ("solved", "")]


def test_refusal_is_a_row_only_for_a_solver_that_was_named():
    comparison = compare("share:free", "inverse")
    assert columns(comparison, "status", "message") == [("declined", "needs positive weights")]
    assert not comparison.solved
    assert compare("share:free", ["inverse", "even"]).solved


def test_unfit_case_is_a_row_if_a_pattern_found_it_and_an_error_if_named():
    Path("bad.weights").write_text("1 two")
    Path("good.weights").write_text("1 2")
    bad, good = compare("*.weights", "even").rows
    assert (bad.status, good.status) == ("declined", "solved")
    assert "'two'" in bad.message
    for cases in (["good.weights", "bad.weights"], "b*.weights"):
        with pytest.raises(InputError, match="'two'"):
            compare(cases)


def test_solver_that_dies_or_hangs_in_a_worker_is_a_row(monkeypatch, capfd):
    monkeypatch.setattr(timing, "_GRACE_SECONDS", 1.0)
    solvers = ["even:mischief=die", "even:mischief=hang", "even:mischief=print"]
    comparison = compare("share:pair", solvers, time_limit=1, jobs=2)
    assert columns(comparison, "status", "message") == [
        ("failed", "its process died (signal 9, Killed)"),
        ("not_converged", "killed, as it ran on past the time limit"),
        ("solved", ""),
    ]
    assert capfd.readouterr() == ("", "chatter\n" * 2)
    assert multiprocessing.active_children() == []


def test_cancelling_kills_a_worker_that_hangs():
    def progress(step):
        return not (step.done == 1 and step.detail == "share:pair even:mischief=hang")

    comparison = compare("share:pair", ["even", "even:mischief=hang"], jobs=1, progress=progress)
    assert columns(comparison, "solver") == [("even",)]
    assert (comparison.stop_reason, comparison.solved) == ("cancelled", False)


def test_solver_that_cannot_be_sent_to_a_worker_runs_here(sharing, monkeypatch):
    class Local(sharing.Even):
        name = "local"

    # It pickles by a name that no other process has, as a class in a notebook does.
    notebook = type("Notebook", (sharing.Even,), {"name": "notebook", "__module__": "sharing"})
    monkeypatch.setattr(sharing, "Notebook", notebook, raising=False)
    comparison = compare("share:twins", [Local(), notebook()], jobs=1)
    assert columns(comparison, "solver", "status") == [("local", "solved"), ("notebook", "solved")]


def test_executor_gives_the_same_rows():
    with ThreadPoolExecutor(2) as executor:
        spread = compare("share:*", executor=executor)
    fields = "case", "solver", "status", "objective", "gap"
    assert columns(spread, *fields) == columns(compare("share:*"), *fields)


def test_time_is_the_median_of_cold_solves_after_an_untimed_warm_up(monkeypatch):
    times, workspaces = iter([100.0, 1.0, 9.0, 2.0]), []

    def timed(problem, solver, run, tolerance):
        workspaces.append(run.workspace)
        solution = solving.run_solver(problem, solver, run, tolerance)
        return attrs.evolve(solution, seconds=next(times))

    monkeypatch.setattr(timing, "run_solver", timed)
    assert columns(compare("share:pair", "even", repeats=3), "seconds") == [(2.0,)]
    assert len(set(workspaces)) == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cases": "share:pear"}, "did you mean 'share:pair'"),
        ({"cases": "nothing*"}, "no case or file matches"),
        ({"cases": []}, "no cases"),
        ({"tags": "smal"}, "did you mean 'small'"),
        ({"solvers": "invers"}, "unknown solver 'invers'; did you mean 'inverse'"),
        ({"solvers": [3]}, "a name or a Solver object"),
        ({"solvers": "inverse:step=2"}, "options of inverse: unknown key 'step'"),
        ({"solvers": "inverse:steps"}, "KEY=VALUE"),
        ({"solvers": "inverse:steps=0"}, "'steps' must be >= 1"),
        ({"options": {"step": 2}}, "did you mean 'steps'"),
        ({"settings": {"totl": 2}}, "did you mean 'total'"),
        ({"repeats": 0}, "repeats must be positive"),
        ({"jobs": 0}, "jobs must be positive"),
        ({"time_limit": float("nan")}, "time_limit must be positive"),
    ],
)
def test_bad_input_is_refused_before_any_solve(arguments, message):
    tasks = []
    with pytest.raises(InputError, match=message):
        compare(**{"cases": "share:*", **arguments}, progress=lambda step: tasks.append(step.task))
    assert set(tasks) <= {"load"}


def test_command_writes_the_format_of_its_output_file(cli):
    arguments = "share:*", "--tag", "small", "--solver", "even", "--solver", "even:mischief=raise"
    outcome = cli("compare", *arguments, "--set", "total=3", "-o", "table.json")
    assert (outcome.status, outcome.out, outcome.err) == (1, "", "")
    rows = json.loads(Path("table.json").read_text())["rows"]
    assert [(row["case"], row["solver"], row["status"], row["objective"]) for row in rows] == [
        ("share:pair", "even", "solved", 6.75),
        ("share:pair", "even:mischief=raise", "failed", None),
        ("share:twins", "even", "solved", 4.5),
        ("share:twins", "even:mischief=raise", "failed", None),
    ]


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["share:pair", "--format", "yaml"],
        ["share:pair", "-o", "no/such/folder.csv"],
        ["share:pair", "--jobs", "0"],
    ],
)
def test_command_refuses_bad_input(cli, arguments):
    outcome = cli("compare", *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert outcome.err.startswith("error: ")

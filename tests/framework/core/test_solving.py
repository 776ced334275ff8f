import json
import pickle
from collections.abc import Callable

import attrs
import numpy as np
import pytest

from gridsolve import InputError, Solution, Workspace, check, load, solve
from gridsolve.errors import DeclinedError
from gridsolve.plugin import Answer, Solver

pytestmark = pytest.mark.usefixtures("sharing")


@attrs.frozen(kw_only=True)
class Says(Solver):
    name = "says"
    kinds = ("share",)

    answer: Callable[[], object] = Answer
    effort: int = 1

    def solve(self, problem, run):
        return self.answer()


def says(x, **fields):
    return Says(answer=lambda: Answer(tables={"part": {"x": x}}, **fields))


def test_first_to_accept_runs_and_the_solution_records_how():
    solution = solve("share:pair", options={"steps": 2}, settings={"total": 3})
    assert (solution.solver, solution.objective, solution.iterations) == ("inverse", 6, 2)
    assert (solution.options, solution.settings) == ({"steps": 2, "pause": 0}, {"total": 3})
    assert solution.history["step"].tolist() == [0, 1]
    assert solution.versions["numpy"] == np.__version__
    assert solve("share:free").solver == "even"


def test_object_needs_no_packaging_and_takes_options():
    solution = solve("share:pair", solver=says([4, 2]), options={"effort": 5})
    assert (solution.solver, solution.objective, solution.options["effort"]) == ("says", 24, 5)


def test_problem_not_solver_has_the_last_word():
    claim = {"part": {"x": [4, 2], "cost": [0, 0], "own": [7, 8]}}
    solver = Says(answer=lambda: Answer(tables=claim, summary={"largest": 0, "own": 1}))
    solution = solve("share:pair", solver=solver)
    assert solution.summary == {"largest": 4, "own": 1}
    assert solution.to_dict()["tables"] == {"part": {"x": [4, 2], "cost": [16, 8], "own": [7, 8]}}


@pytest.mark.parametrize(
    ("solver", "reason"),
    [
        (says([4, 2.001]), "total is off by 0.001"),
        (says([5.5, 0.5]), "cap at part 1 is off by 0.5"),
        (says([4, np.nan]), "not a number"),
        (says([6]), "has 1 values, but the case has 2 rows"),
        (says(["a", "b"]), "not numeric"),
        (Says(), "no point to check"),
        (Says(answer=lambda: None), "returned None, not an Answer"),
        (Says(answer=lambda: 1 / 0), "says crashed: ZeroDivisionError"),
    ],
)
def test_false_claim_is_failed(solver, reason):
    solution = solve("share:pair", solver=solver, settings={"cap": 5})
    assert (solution.status, solution.check.passed) == ("failed", False)
    assert reason in solution.message
    assert Solution.from_json(solution.to_json()).message == solution.message


def test_tolerance_decides_and_a_modest_solver_is_not_promoted():
    assert solve("share:pair", solver=says([4, 2.001]), tolerance=0.01).solved
    modest = solve("share:pair", solver=says([4, 2], status="not_converged"))
    assert (modest.status, modest.check.passed) == ("not_converged", True)


def test_progress_can_cancel():
    seen = []
    solution = solve("share:pair", progress=lambda step: seen.append(step.done) or step.done < 1)
    assert (solution.status, solution.message, seen) == ("not_converged", "cancelled", [0, 1])
    assert solve("share:pair", progress=lambda step: np.False_).message == "cancelled"


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"solver": "invers"}, InputError, "did you mean 'inverse'"),
        ({"solver": Says}, InputError, "a name or a Solver object"),
        ({"options": {"step": 1}}, InputError, "options of inverse: .*did you mean 'steps'"),
        ({"options": {"steps": 0}}, InputError, "'steps' must be >= 1"),
        ({"time_limit": 0}, InputError, "time_limit must be positive"),
        ({"tolerance": -1}, InputError, "tolerance must be positive"),
        ({"case": "share:free", "solver": "inverse"}, DeclinedError, "needs positive weights"),
        ({"case": "ieee14", "problem": "pf", "solver": Says()}, DeclinedError, "share, not pf"),
    ],
)
def test_bad_request(arguments, error, message):
    with pytest.raises(error, match=message):
        solve(**{"case": "share:pair", **arguments})


def test_solution_survives_pickle_and_json():
    tables = {"part": {"x": [4, 2], "name": ["é", "NaN"], "on": [True, False], "no": [np.nan, 1]}}
    tables["fuzzy"] = {"value": [[1, 2, 3, np.inf]], "id": [2**60 + 1]}
    solver = Says(answer=lambda: Answer(tables=tables, summary={"odd": np.float32("nan")}))
    solution = solve("share:pair", solver=solver, settings={"cap": np.inf, "total": np.int64(6)})
    text = solution.to_json()
    assert json.loads(text, parse_constant=pytest.fail)["tables"]["part"]["no"] == [None, 1]
    for copy in (Solution.from_json(text), pickle.loads(pickle.dumps(solution))):
        assert copy.to_json() == text
        assert copy.settings == {"cap": np.inf, "total": 6}
        kinds = {name: column.dtype.kind for name, column in copy.tables["part"].items()}
        assert kinds == {"x": "f", "cost": "f", "name": "U", "on": "b", "no": "f"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"schema": 2}, "schema 2 is unknown"),
        ({"status": "fine"}, "key 'status'"),
        ({"objective": "24"}, "key 'objective'"),
        ({"tables": []}, "malformed"),
        ({"tables": {"part": {"x": [1], "y": [1, 2]}}}, "differ in length"),
        ({"tables": {"part": {"x": [[1], [1, 2]]}}}, "malformed"),
        ({"tables": {"part": {"x": 3}}}, "malformed"),
        ({"summary": 3}, "key 'summary'"),
    ],
)
def test_damaged_result_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        Solution.from_json(json.dumps(solve("share:pair").to_dict() | change))


@pytest.mark.parametrize(
    ("change", "worst"),
    [
        ({"objective": 23.0}, "stated objective"),
        ({"summary": {"largest": 3}}, "stated largest"),
        ({"tables": {"part": {"x": [4, 2], "cost": [16, 9]}}}, "stated part.cost"),
        ({"tables": {"part": {"x": [4, 3]}}}, "total"),
    ],
)
def test_check_finds_what_was_altered(change, worst):
    problem = load("share:pair")
    solution = solve(problem)
    assert check(problem, solution).passed
    verdict = check(problem, attrs.evolve(solution, **change))
    assert (verdict.passed, verdict.worst) == (False, worst)


def test_workspace_builds_once_for_equal_arrays_and_forgets_the_oldest():
    workspace, built = Workspace(), []
    for key in (0, 0, 0.0, *range(1, 17), 16, 0):
        workspace.reuse("order", [np.array([key])], lambda key=key: built.append(key))
    assert built == [0, 0.0, *range(1, 17), 0]

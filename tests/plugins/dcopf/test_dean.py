import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx
from scipy.optimize import linprog

import gridsolve
from gridsolve import InputError
from gridsolve.network import Buses
from gridsolve.problems.fuzzy_dispatch import FuzzyDispatch
from tests.plugins.dcopf.grids import both_solvers, changed, emitting, solved, two_buses


def dean(problem, solver=None, **arguments):
    return solved(problem, options={"solver": solver}, **arguments)


def stretched(solution):
    table = solution.tables["stretched"]
    return dict(
        zip(zip(table["element"], table["limit"], strict=True), table["excess"], strict=True)
    )


@both_solvers
def test_garver_has_the_printed_stages_and_stretches(solver):
    solution = dean("garver6", solver)
    units = solution.tables["generator"]
    assert units["crisp_p_mw"] == approx([148.27, 312.75, 298.98], abs=5e-3)
    assert units["relaxed_p_mw"] == approx([154.5, 315.485, 290.015], abs=1e-3)
    assert units["p_mw"] == approx([151.984, 313.604, 294.412], abs=1e-3)
    assert solution.tables["stage"]["emission_nox"] == approx([1200, 1215.12, 1209.19], abs=5e-3)
    assert solution.summary["satisfaction_word"] == "good"
    assert stretched(solution) == approx(
        {
            ("generator 1 (bus 1)", "p_max"): 1.984,
            ("branch 4 (bus 2 to 3)", "rate_to"): 1.323,
            ("nox emission", "cap"): 9.19,
        },
        abs=1e-3,
    )


@both_solvers
def test_no_limit_is_stretched_for_nothing(solver):
    # Six units cost the same, and any of them could go beyond its maximum at no loss.
    assert stretched(dean("piratininga10", solver)) == approx(
        {("nox emission", "cap"): 2.325}, abs=1e-4
    )


def third_program(problem, crisp, relaxed):
    """Zimmermann's third program written out as one dense LP over (θ, p, λ)."""
    network, share = problem.network, problem.tolerance
    units, lines, buses = network.generators, network.branches, np.eye(len(network.buses))
    ends = buses[network.topology.from_bus] - buses[network.topology.to_bus]
    flows = ends / (lines.x_pu * lines.tap)[:, None]
    outputs = np.vstack([np.eye(len(units)), -np.eye(len(units)), units.emission["nox"]])
    outputs = np.vstack([outputs, units.cost.polynomial[:, 1]])
    bounds = np.r_[lines.rate_mva, lines.rate_mva, units.p_max_mw, -units.p_min_mw]
    bounds = np.r_[bounds, problem.emission_cap["nox"]]
    room = np.r_[share * np.abs(bounds), crisp - relaxed]
    rows = np.block(
        [
            [np.vstack([flows, -flows]), np.zeros((2 * len(lines), len(units)))],
            [np.zeros((len(outputs), len(buses))), outputs],
        ]
    )
    balance = np.c_[-ends.T @ flows, buses[network.topology.generator_bus].T, np.zeros(len(buses))]
    goal = np.r_[np.zeros(rows.shape[1]), -1]
    found = linprog(
        goal,
        np.c_[rows, room],
        np.r_[bounds, relaxed] + room,
        balance,
        network.buses.load_mw,
        (None, None),
    )
    return found.x[-1]


@pytest.mark.parametrize("case", ["garver6", "ieee30-nox"])
@pytest.mark.parametrize("tolerance", [0.005, 0.1, 0.4])
def test_satisfaction_is_the_optimum_of_the_third_program(case, tolerance):
    problem = gridsolve.load(case, settings={"tolerance": tolerance})
    summary = dean(problem).summary
    expected = third_program(problem, summary["crisp_cost"], summary["relaxed_cost"])
    assert summary["satisfaction"] == approx(expected, abs=1e-6)


def test_quadratic_costs():
    # With the line at 50 + 10·s, the cost is 10000 − 2000·s + 400·s² and the goal 8400 + 1600·s.
    network = two_buses(rate=50, prices=((0, 1), (0, 3)))
    summary = dean(FuzzyDispatch(network, tolerance=0.2)).summary
    assert (summary["crisp_cost"], summary["relaxed_cost"]) == approx((10000, 8400))
    assert summary["satisfaction"] == approx(1 - (9 - np.sqrt(65)) / 2, abs=1e-5)


@settings(max_examples=12)
@given(emitting())
def test_cost_lies_between_the_stages_and_is_crisp_without_tolerance(drawn):
    problem = FuzzyDispatch(drawn[0], emission_cap={"nox": drawn[1]})
    summary, noise = dean(problem).summary, 1e-4
    assert summary["relaxed_cost"] - noise <= summary["cost"] <= summary["crisp_cost"] + noise
    assert 0.5 - noise <= summary["satisfaction"] <= 1
    strict = dean(attrs.evolve(problem, tolerance=0.0))
    assert strict.objective == approx(solved(problem.crisp).objective)
    assert strict.summary["satisfaction"] == 1
    assert stretched(strict) == {}


@both_solvers
def test_relaxing_gains_nothing(solver):
    solution = dean(FuzzyDispatch(changed(two_buses(), "generators", p_min_mw=0)), solver)
    assert solution.summary["satisfaction"] == 1
    assert solution.summary["satisfaction_word"] == "excellent"
    assert "gains nothing" in solution.message


@both_solvers
def test_only_the_relaxed_problem_is_feasible(solver):
    solution = dean(FuzzyDispatch(two_buses(101, rate=60, p_max=(200, 40))), solver)
    assert solution.summary["crisp_cost"] is None
    assert solution.summary["satisfaction"] == approx(2 / 3, abs=1e-4)
    assert sorted(stretched(solution).values()) == approx([0.4, 0.6], abs=1e-3)
    assert solution.tables["stage"]["stage"].tolist() == ["relaxed", "fuzzy"]
    assert gridsolve.check(solution.instance, solution.from_json(solution.to_json())).passed


def test_not_even_the_relaxed_problem_is_feasible():
    solution = gridsolve.solve(FuzzyDispatch(two_buses(110, rate=60, p_max=(200, 40))))
    assert solution.status == "infeasible"
    assert "every limit stretched" in solution.message
    assert solution.tables["relaxation"]["excess"] == approx([7])


@pytest.mark.parametrize(
    ("keys", "relaxed_flow"),
    [
        ({"tolerance": 0.1}, 66),
        ({"limit_tolerance": {"flow": 0.05}}, 63),
        ({"limit_tolerance": {"flow": 0.05}, "element_tolerance": {"flow": {"1": 0.2}}}, 65 + 1.05),
        ({"tolerance": 0.5, "element_tolerance": {"p_min": {"2": 0}}}, 65),
    ],
)
def test_tolerances_by_kind_and_element(keys, relaxed_flow):
    network = changed(two_buses(rate=60), "generators", p_min_mw=[0, 35])
    solution = dean(FuzzyDispatch(network, **keys))
    assert solution.tables["branch"]["relaxed_p_from_mw"] == approx([relaxed_flow])


@both_solvers
def test_load_that_is_cut_off_adds_its_price_to_every_stage(solver):
    buses = Buses(id=[1, 2, 3], type=[3, 2, 1], load_mw=[0, 100, 7])
    network = attrs.evolve(two_buses(rate=60), buses=buses)
    solution = dean(FuzzyDispatch(network, shed_price=1000, tolerance=0.1), solver)
    assert solution.tables["stage"]["cost"] == approx([8800, 8680, 8740])
    assert solution.summary["satisfaction"] == approx(0.5, abs=1e-5)


def test_a_problem_keeps_its_keys_when_posed_as_another_kind():
    fuzzy = gridsolve.load("garver6", settings={"tolerance": 0.05})
    capped = gridsolve.load(fuzzy, "dcopf")
    assert capped == gridsolve.load("garver6", "dcopf")
    assert solved(capped).objective == approx(16992.93, abs=5e-3)
    assert gridsolve.load(capped, "fuzzy-dispatch", settings={"tolerance": 0.05}) == fuzzy


def test_tolerance_of_one_cap():
    settings = {"tolerance": 0, "element_tolerance.emission_cap.nox": 0.02}
    assert stretched(dean("piratininga10", settings=settings)) == approx(
        {("nox emission", "cap"): 1.55}
    )


def test_check_holds_each_stage_to_its_own_limits():
    solution = dean("garver6")
    tables = dict(solution.tables)
    for table, column in (("generator", "p_mw"), ("bus", "va_deg")):
        tables[table] = {**tables[table], f"crisp_{column}": tables[table][f"relaxed_{column}"]}
    verdict = gridsolve.check(solution.instance, attrs.evolve(solution, tables=tables))
    assert verdict.worst == "crisp p_max at generator 1 (bus 1)"
    boast = attrs.evolve(solution, summary={**solution.summary, "satisfaction": 0.9})
    assert gridsolve.check(solution.instance, boast).worst == "stated satisfaction"


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"tolerance": 3}, r"0\.03 is 3%"),
        ({"limit_tolerance.flows": 0.1}, "did you mean 'flow'"),
        ({"element_tolerance.flow.11": 0.1}, "has 10 branches"),
        ({"element_tolerance.p_max.0": 0.1}, "counted from 1"),
        ({"element_tolerance.emission_cap.so2": 0.1}, "no such pollutant"),
        ({"objective": "emission"}, "ask for the problem 'dcopf'"),
    ],
)
def test_bad_keys_are_named(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        gridsolve.load("garver6", settings=keys)

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridsolve
from gridsolve.problems.dispatch import Dispatch, LossFormula
from gridsolve_plugins.dispatch.underestimate import Underestimate

CURVES = st.one_of(
    st.fixed_dictionaries({"valve_e": st.integers(20, 300), "valve_f": st.floats(0.03, 0.1)}),
    st.fixed_dictionaries({"c2": st.floats(-0.02, 0.02), "c3": st.floats(-1e-4, 1e-4)}),
    st.fixed_dictionaries(
        {
            "offer_to_mw": st.just([60, 110, 200]),
            "offer_price": st.lists(st.integers(0, 9), min_size=3, max_size=3),
        }
    ),
)


def posed(curves, demand_mw):
    units = [{"p_min_mw": 20, "p_max_mw": 200, "c1": 8, "c2": 1e-3} | each for each in curves]
    return Dispatch.from_study(None, {"units": units, "demand_mw": demand_mw})


def along(problem, row, p_mw):
    return problem.costs.take(np.full(len(p_mw), row)).value(p_mw)


@given(CURVES, st.lists(st.floats(20, 200), max_size=3))
def test_the_model_lies_below_the_cost_and_touches_it_where_refined(curve, points):
    problem = posed([curve], 100)
    model = Underestimate.over(problem.costs, 20, 200)
    for point in points:
        model.refine(point)
    p_mw = np.append(np.linspace(20, 200, 999), points)
    room = along(problem, 0, p_mw) - np.interp(p_mw, *model.vertices())
    assert room.min() > -1e-8
    assert room[999:] == pytest.approx(0, abs=1e-5)


@given(CURVES, CURVES, st.integers(45, 385), st.sampled_from([0, 2e-4, -1e-4]), st.booleans())
def test_no_point_of_a_fine_grid_beats_the_bound(first, second, demand_mw, loss, identical):
    problem = posed([first, first if identical else second], demand_mw)
    if loss:
        problem = attrs.evolve(problem, losses=LossFormula(B=[loss, 0]))
    p_mw = np.linspace(20, 200, 20_001)
    rest = demand_mw + loss * p_mw**2 - p_mw
    least = (along(problem, 0, p_mw) + along(problem, 1, rest))[(rest >= 20) & (rest <= 200)].min()
    solution = gridsolve.solve(problem, solver="milp")
    assert solution.solved, solution.message
    assert solution.history["lower_bound"].max() <= least + 1e-6
    assert least - 0.5 <= solution.objective <= least + 1e-4
    assert solution.summary["lower_bound"] == pytest.approx(solution.objective, rel=1e-6)


def test_an_early_stop_leaves_a_feasible_point_and_a_valid_bound():
    solution = gridsolve.solve("valve40", options={"max_iterations": 1})
    assert solution.status == "not_converged"
    assert solution.check.passed
    bound, gap = solution.summary["lower_bound"], solution.summary["gap"]
    assert bound < 121412.535 < solution.objective
    assert gap == pytest.approx(1 - bound / solution.objective)


def test_the_time_limit_reaches_highs():
    problem = gridsolve.load("valve13")
    many = attrs.evolve(problem, units=problem.units.take(list(range(13)) * 40), demand_mw=72_001)
    solution = gridsolve.solve(many, time_limit=0.05)
    assert solution.status == "not_converged"
    assert "time limit" in solution.message


def test_a_unit_out_of_service_costs_nothing():
    curves = [{"valve_e": 100, "valve_f": 0.05, "c0": 70}, {"c0": 500, "in_service": False}]
    solution = gridsolve.solve(posed(curves, 100))
    cost = 70 + 800 + 10 + abs(100 * np.sin(4))
    assert [solution.objective, solution.summary["lower_bound"]] == pytest.approx([cost, cost])

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridsolve
from gridsolve.errors import DeclinedError
from gridsolve.plugin import installed
from gridsolve.problems.dispatch import Dispatch, LossFormula, Units

ITERATIVE = ["secant", "reduced-gradient", "pdipm", "penalty-factors"]


def posed(demand_mw, losses=None, **columns):
    return Dispatch(units=Units(**columns), demand_mw=demand_mw, losses=losses)


def outputs(solution):
    assert solution.solved, solution.message
    return solution.tables["generator"]["p_mw"]


def accepting(problem):
    solvers = installed().solvers_for("dispatch")
    return [name for name, cls in solvers.items() if not cls().declines(problem)]


@st.composite
def unit(draw):
    least = draw(st.sampled_from([0, 10, 50, -20]))
    most = least + draw(st.sampled_from([100, 30, 400, 0]))
    keys = {"p_min_mw": least, "p_max_mw": most, "c1": draw(st.integers(5, 12))}
    shape = draw(st.sampled_from(["quadratic", "linear", "cubic", "pieces"]))
    if shape == "pieces":
        return keys | {"points_mw": [-20, 20, 70, 500], "points_cost": [0, 0, 100, 1820]}
    if shape != "linear":
        keys |= {"c2": draw(st.floats(1e-3, 0.05)), "c3": 1e-5 * (shape == "cubic")}
    return keys


@st.composite
def problems(draw, losses=True):
    units = draw(st.lists(unit(), min_size=1, max_size=6))
    units += units[: draw(st.integers(0, 2))]
    problem = Dispatch.from_study(None, {"units": units, "demand_mw": 0})
    if losses and draw(st.booleans()):
        root = np.random.default_rng(draw(st.integers(0, 99))).normal(size=(len(units), 3))
        formula = LossFormula(B=3e-6 * root @ root.T, b=0.01 * root[:, 0], b0=1)
        problem = attrs.evolve(problem, losses=formula)
    least, most = problem.surplus_mw(problem.p_min_mw), problem.surplus_mw(problem.p_max_mw)
    return attrs.evolve(problem, demand_mw=least + draw(st.integers(0, 20)) / 20 * (most - least))


@given(problems())
def test_all_solvers_agree(problem):
    first, *others = (gridsolve.solve(problem, solver=name) for name in accepting(problem))
    assert first.solved
    for other in others:
        assert other.solved, other.message
        assert other.objective == pytest.approx(first.objective, rel=1e-8, abs=1e-6)
        assert other.summary["marginal_cost"] == pytest.approx(first.summary["marginal_cost"])


@given(problems())
def test_free_units_have_equal_incremental_costs(problem):
    solution = gridsolve.solve(problem)
    p_mw = outputs(solution)
    inside = (p_mw > problem.p_min_mw + 0.1) & (p_mw < problem.p_max_mw - 0.1)
    slope = (problem.costs.value(p_mw + 1e-3) - problem.costs.value(p_mw - 1e-3)) / 2e-3
    delivered = slope * solution.tables["generator"]["penalty_factor"]
    for each in delivered[inside & ~problem.costs.is_piecewise]:
        assert each == pytest.approx(solution.summary["marginal_cost"])


@given(problems())
def test_cost_is_convex_in_demand(problem):
    empty = attrs.evolve(problem, demand_mw=0)
    demands = np.linspace(empty.surplus_mw(empty.p_min_mw), empty.surplus_mw(empty.p_max_mw), 6)
    costs = [gridsolve.solve(attrs.evolve(problem, demand_mw=mw)).objective for mw in demands]
    assert np.diff(costs, 2).min() > -1e-5


@given(problems(losses=False), st.sampled_from(ITERATIVE), st.randoms(use_true_random=False))
def test_the_order_of_units_does_not_matter(problem, solver, random):
    order = random.sample(range(len(problem.units)), len(problem.units))
    shuffled = attrs.evolve(problem, units=problem.units.take(order))
    before, after = (gridsolve.solve(each, solver=solver) for each in (problem, shuffled))
    assert after.objective == pytest.approx(before.objective, rel=1e-8, abs=1e-6)
    # The reduced gradient leaves units of one constant price wherever it finds them.
    unique = problem.costs.is_curved[order] | (solver != "reduced-gradient")
    assert outputs(after)[unique] == pytest.approx(outputs(before)[order][unique], abs=1e-2)


@pytest.mark.parametrize("solver", ITERATIVE)
def test_history_limits_and_cancelling(solver):
    case = "three-unit-losses" if solver == "penalty-factors" else "three-unit-cheap-coal"
    solution = gridsolve.solve(case, solver=solver)
    assert len(solution.history["marginal_cost"]) == solution.iterations > 1
    last = solution.history["marginal_cost"][-1]
    assert last == pytest.approx(solution.summary["marginal_cost"])
    cut = gridsolve.solve(case, solver=solver, options={"max_iterations": 1})
    assert (cut.status, cut.iterations) == ("not_converged", 1)
    assert gridsolve.solve(case, solver=solver, progress=lambda _: False).message == "cancelled"


@pytest.mark.parametrize("solver", ITERATIVE)
@pytest.mark.parametrize("limit", [np.inf, 1e9])
def test_a_unit_without_limits(solver, limit):
    problem = posed(100, p_max_mw=[limit, 60], c1=[10, 4], c2=[0, 0.1])
    units = problem.units.with_values(0, p_min_mw=-limit)
    solution = gridsolve.solve(attrs.evolve(problem, units=units), solver=solver)
    assert outputs(solution) == pytest.approx([70, 30], abs=1e-4)


@pytest.mark.parametrize("solver", [*ITERATIVE, "milp"])
def test_a_wind_farm_runs_up_to_the_marginal_cost(solver):
    farm = {"rated_mw": 200, "weibull_k": 2, "weibull_c": 10, "direct_cost": 2, "reserve_cost": 12}
    solution = gridsolve.solve("three-unit", solver=solver, settings={"wind": [farm]})
    assert 0 < outputs(solution)[-1] < 200
    (short,) = solution.tables["wind"]["shortfall_probability"]
    assert 2 + 12 * short == pytest.approx(solution.summary["marginal_cost"])


@pytest.mark.parametrize("solver", [*ITERATIVE, "merit-order", "milp"])
def test_a_curve_dented_by_rounding(solver):
    points = {"points_mw": [[0, 50, 100, 150]] * 2}
    costs = [[0, 500.01, 1000, 2000], [0, 600, 1300, 2100]]
    solution = gridsolve.solve(posed(120, **points, points_cost=costs), solver=solver)
    assert outputs(solution) == pytest.approx([100, 20], abs=1e-5)


def test_secant_crosses_a_stretch_where_no_unit_moves():
    problem = posed(100.001, p_max_mw=[100, 100], c1=[1, 5000], c2=1e-3)
    solution = gridsolve.solve(problem, solver="secant")
    assert outputs(solution) == pytest.approx([100, 0.001], abs=1e-6)
    assert 0 < solution.history["safeguarded"].sum() < solution.iterations < 15


def test_secant_with_curves_too_flat_for_a_price_to_resolve():
    problem = posed(150, p_max_mw=[100, 200], c1=10, c2=1e-16)
    assert outputs(gridsolve.solve(problem, solver="secant")).sum() == pytest.approx(150)


def test_reduced_gradient_changes_its_dependent_unit():
    history = gridsolve.solve("three-unit-cheap-coal", solver="reduced-gradient").history
    assert history["dependent"][0] == 1 != history["dependent"][-1]
    assert np.diff(history["cost"]).max() <= 0


@pytest.mark.parametrize("solver", ["pdipm", "penalty-factors", "milp"])
def test_losses_that_curve_more_than_costs(solver):
    # Frozen penalty factors alone would swing between the two units for ever.
    problem = posed(296, LossFormula(B=[2e-4, 1e-4]), p_max_mw=[400, 400], c1=10)
    p_mw = outputs(gridsolve.solve(problem, solver=solver))
    assert p_mw[1] == pytest.approx(2 * p_mw[0])


@pytest.mark.parametrize("solver", ["pdipm", "penalty-factors"])
def test_a_unit_that_loses_more_than_it_adds_at_full_output(solver):
    problem = posed(240, LossFormula(B=[1e-3]), p_max_mw=[np.inf], c1=10)
    assert outputs(gridsolve.solve(problem, solver=solver)) == pytest.approx([400])
    assert "0 to 250" in gridsolve.solve(attrs.evolve(problem, demand_mw=251)).message


@pytest.mark.parametrize("solver", ["merit-order", "secant"])
def test_ties_share_the_load_equally_as_far_as_they_can(solver):
    problem = posed(160, p_max_mw=[100, 20, 200, 50], c1=[7, 7, 7, 3])
    assert outputs(gridsolve.solve(problem, solver=solver)) == pytest.approx([45, 20, 45, 50])


def test_the_stacking_table_is_whole():
    stack = gridsolve.solve("two-unit-offers", solver="merit-order").tables["stack"]
    assert stack["price"].tolist() == [5, 6, 6.5, 7, 8, 9, 10, 11]
    assert stack["to_mw"].tolist() == [110, 150, 170, 205, 225, 275, 325, 380]
    assert stack["generator"].tolist() == [2, 1, 1, 2, 2, 1, 1, 2]
    assert stack["taken_mw"].tolist() == [40, 40, 20, 35, 20, 50, 25, 0]


@pytest.mark.parametrize(
    ("case", "solver", "reason"),
    [
        ("valve13", "pdipm", "unit 'G1' has valve points; use milp"),
        ("three-unit", "merit-order", "unit 'coal' is curved"),
        ("three-unit-losses", "secant", "ignores losses"),
    ],
)
def test_declining(case, solver, reason):
    with pytest.raises(DeclinedError, match=reason):
        gridsolve.solve(case, solver=solver)

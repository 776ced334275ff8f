"""Wind farms and valve points in solved problems."""

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridsolve
from gridsolve.curves import Costs
from gridsolve.network import Branches, Buses, Generators
from gridsolve.testing import networks

SOLVERS = ["log-barrier", "blm"]
FARM = {"rated_mw": 40, "weibull_k": 2, "weibull_c": 9, "direct_cost": 2, "penalty_cost": 3}


@pytest.mark.parametrize("kind", ["opf", "dispatch"])
@settings(max_examples=12)
@given(networks(max_buses=6), st.floats(0, 80), st.floats(1, 80), st.booleans())
def test_a_dearer_reserve_never_raises_the_schedule(kind, network, price, rise, point_masses):
    def schedule(reserve_cost):
        farm = FARM | {"bus": network.buses.id[1], "reserve_cost": reserve_cost}
        keys = {"wind": [farm], "point_masses": point_masses}
        solution = gridsolve.solve(network, kind, settings=keys)
        assert solution.solved
        return solution.tables["wind"]["p_mw"][0]

    assert schedule(price + rise) <= schedule(price) + 1e-3


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_farm_is_scheduled_at_the_newsvendor_quantile(solver):
    farm = FARM | {"bus": 9, "reserve_cost": 30, "reserve_weight": 2}
    solution = gridsolve.solve("ieee14", solver=solver, settings={"wind": [farm]})
    price = solution.tables["bus"]["price"][8]
    # price = direct + 60·Pr(short) − 3·(1 − Pr(short))
    assert solution.tables["wind"]["shortfall_probability"] == pytest.approx([(price + 1) / 63])
    summary = solution.summary
    assert solution.objective == pytest.approx(summary["cost"] + summary["wind_reserve_cost"])


def rippled_line(load_mw):
    """Three units around a line without losses, so that the OPF is a dispatch."""
    costs = Costs(
        polynomial=[[0, 7.92, 0.001562], [0, 7.85, 0.00194], [0, 7.97, 0.00482]],
        valve_e=[300, 200, 150],
        valve_f=[0.0315, 0.042, 0.063],
        valve_origin_mw=[100, 100, 50],
    )
    return gridsolve.Network(
        buses=Buses(id=[1, 2], type=[3, 2], load_mw=[0, load_mw]),
        branches=Branches(from_bus=[1], to_bus=[2], x_pu=0.01),
        generators=Generators(
            bus=[1, 1, 2], p_min_mw=[100, 100, 50], p_max_mw=[600, 400, 200], cost=costs
        ),
    )


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("load_mw", [520, 700, 850])
def test_the_search_reaches_the_global_optimum_of_three_units(solver, load_mw):
    network = rippled_line(load_mw)
    solution = gridsolve.solve(network, solver=solver)
    best = gridsolve.solve(network, "dispatch", "milp")
    assert solution.objective == pytest.approx(best.objective, rel=1e-6)
    assert "optimum is local" in solution.message
    smooth = gridsolve.solve(network, solver=solver, settings={"valve_points": False})
    assert solution.summary["smooth_objective"] == pytest.approx(smooth.objective)


def test_the_search_improves_on_its_first_start_and_repeats_with_its_seed():
    problem = gridsolve.load(rippled_line(850))
    first = gridsolve.solve(attrs.evolve(problem, valve_trials=0))
    one, again = gridsolve.solve(problem), gridsolve.solve(problem)
    assert one.objective < first.objective - 1
    assert np.array_equal(one.tables["generator"]["p_mw"], again.tables["generator"]["p_mw"])


def test_a_cancelled_search_keeps_its_best_point():
    solution = gridsolve.solve(rippled_line(850), progress=lambda step: step.task != "valve search")
    assert (solution.status, solution.message) == ("not_converged", "cancelled")
    assert solution.check.passed

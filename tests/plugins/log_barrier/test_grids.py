import attrs
import numpy as np
import pytest

import gridsolve
from gridsolve.curves import Costs
from tests.benchmarks.harness import matpower_case

# A sample of the full sweep in tests/benchmarks/pglib.py, with cases that once stalled.
SAMPLE = [
    "3_lmbd__sad",
    "5_pjm__api",
    "89_pegase__api",
    "179_goc__sad",
    "240_pserc__sad",
    "588_sdet",
    "1354_pegase",
    "1803_snem",
    "1888_rte",
    "1951_rte__api",
    "2746wp_k__api",
    "2869_pegase__api",
    "3120sp_k__api",
]


@pytest.mark.parametrize("name", SAMPLE)
def test_pglib_case_reaches_its_published_objective(cli, name):
    outcome = cli("validate", f"pglib:case{name}", "--solver", "log-barrier")
    assert outcome.status == 0, outcome.out


@pytest.mark.parametrize(("name", "cost"), [("2848rte", 53021.85), ("2868rte", 79794.68)])
def test_negative_curvature_at_a_few_transformers_does_not_slow_the_rest(name, cost):
    solution = gridsolve.solve(matpower_case(f"case{name}"), options={"max_iterations": 80})
    assert solution.solved
    assert solution.objective == pytest.approx(cost, rel=1e-5)
    assert np.nanmax(solution.history["convexifier"]) > 0


def unlimited(name, **units):
    """A PGLib network without reactive limits, and with other columns of its generators."""
    network = gridsolve.load(f"pglib:{name}").network
    every = np.arange(len(network.generators))
    generators = network.generators.with_values(every, q_min_mvar=-np.inf, q_max_mvar=np.inf)
    return attrs.evolve(network, generators=attrs.evolve(generators, **units))


def with_a_switch():
    network = unlimited("case39_epri")
    return attrs.evolve(network, branches=network.branches.with_values([20], r_pu=0, x_pu=1e-7))


@pytest.mark.parametrize(
    "network",
    [
        pytest.param(lambda: unlimited("case5_pjm").with_load_scaled(0.8), id="curved rating"),
        pytest.param(with_a_switch, id="rounding in the dual error"),
        pytest.param(
            lambda: unlimited("case118_ieee", cost=Costs(polynomial=np.zeros((54, 2)))),
            id="every feasible point is optimal",
        ),
    ],
)
def test_degenerate_network_solves_promptly(network):
    solution = gridsolve.solve(network(), options={"max_iterations": 40}, explain=False)
    assert solution.solved, solution.message
    peer = gridsolve.solve(network(), solver="ipopt", options={"tolerance": 1e-4}, explain=False)
    assert solution.objective == pytest.approx(peer.objective, rel=1e-5)


@pytest.mark.parametrize("problem", ["opf", "dcopf"])
def test_cap_at_the_least_emission_leaves_no_interior(problem):
    free = {"emission_cap.nox": np.inf}
    least = gridsolve.solve("ieee30-nox", problem, settings=free | {"objective": "emission"})
    capped = gridsolve.solve(
        "ieee30-nox", problem, "log-barrier", settings={"emission_cap.nox": least.objective}
    )
    assert capped.solved, capped.message
    assert capped.summary["emission_nox"] == pytest.approx(least.objective, rel=1e-7)


@pytest.mark.parametrize("price", [1e4, 1e6, 1e9])
@pytest.mark.parametrize(
    ("kind", "solver"), [("opf", "log-barrier"), ("opf", "blm"), ("dcopf", "log-barrier")]
)
def test_an_idle_unit_of_enormous_cost_blurs_nothing(kind, solver, price):
    network = gridsolve.load("ieee14").network

    def solution(slope):
        polynomial = network.generators.cost.polynomial.copy()
        polynomial[3, 1] = slope
        units = attrs.evolve(network.generators, cost=Costs(polynomial=polynomial))
        return gridsolve.solve(attrs.evolve(network, generators=units), kind, solver)

    dear, plain = solution(price), solution(100)
    assert dear.solved
    assert dear.objective == pytest.approx(plain.objective, rel=1e-6)
    assert set(dear.tables["binding"]["element"]) == set(plain.tables["binding"]["element"])


@pytest.mark.parametrize("solver", ["log-barrier", "blm"])
def test_a_whole_turn_of_phase_shift_changes_nothing(solver):
    network = gridsolve.load("ieee14").network
    turned = attrs.evolve(network, branches=network.branches.with_values([7], shift_deg=360))
    plain, found = (gridsolve.solve(each, solver=solver) for each in (network, turned))
    assert found.iterations == plain.iterations
    assert found.objective == pytest.approx(plain.objective)


def test_feeder_with_a_branch_of_almost_no_impedance():
    assert gridsolve.solve(matpower_case("case141")).objective == pytest.approx(251.54641, abs=1e-4)


@pytest.mark.parametrize("rule", ["adaptive", "monotone", "factor", "gap"])
@pytest.mark.parametrize(("case", "cost"), [("ieee30", 8906.143), ("ieee300", 719725.10)])
def test_every_barrier_update_reaches_the_optimum(rule, case, cost):
    solution = gridsolve.solve(case, options={"barrier_update": rule})
    assert solution.solved
    assert solution.objective == pytest.approx(cost, rel=1e-7)


def test_factor_rule_divides_at_every_iteration():
    history = gridsolve.solve(
        "ieee30", options={"barrier_update": "factor", "barrier_factor": 3}
    ).history
    np.testing.assert_allclose(history["barrier"][:10] / history["barrier"][1:11], 3)


def test_gap_rule_follows_the_duality_gap():
    history = gridsolve.solve(
        "ieee30", options={"barrier_update": "gap", "barrier_factor": 4}
    ).history
    np.testing.assert_allclose(history["barrier"][1:8], history["mean_gap"][:7] / 4)


@pytest.mark.parametrize("solver", ["log-barrier", "ipopt"])
def test_iteration_limit_and_cancelling_leave_it_unsolved(solver):
    limited = gridsolve.solve(
        "ieee118", solver=solver, options={"max_iterations": 3}, explain=False
    )
    assert (limited.status, limited.iterations) == ("not_converged", 3)
    cancelled = gridsolve.solve("ieee118", solver=solver, progress=lambda step: step.done < 2)
    assert (cancelled.status, cancelled.message, cancelled.iterations) == (
        "not_converged",
        "cancelled",
        2,
    )


def test_shared_workspace_changes_no_digit():
    workspace = gridsolve.Workspace()
    for case in ("ieee57", "ieee30", "ieee57"):
        assert (
            gridsolve.solve(case, workspace=workspace).objective == gridsolve.solve(case).objective
        )

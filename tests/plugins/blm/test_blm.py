import attrs
import numpy as np
import pytest

import gridsolve
from gridsolve.numerics import Kkt, Nlp, StandardForm
from gridsolve.plugin import Run
from gridsolve_plugins.blm.directions import Conditions
from gridsolve_plugins.blm.solver import Blm
from gridsolve_plugins.blm.state import State
from tests.benchmarks.wind import pglib_misses, small_pglib_cases


class Parabolas(Nlp):
    """minimise Σ bend·(x − 2)²  subject to  x₀ + x₁ = total,  x₀² ≤ 1  and  −3 ≤ x₁ ≤ 5."""

    x_start = np.array([0.3, 0.0])
    x_lower, x_upper = np.array([-np.inf, -3]), np.array([np.inf, 5])
    jacobian_pattern = np.array([0, 0, 1]), np.array([0, 1, 0])
    hessian_pattern = np.arange(2), np.arange(2)

    def __init__(self, bend=1.0, total=4.0):
        self.bend = bend
        self.g_lower, self.g_upper = np.array([total, -np.inf]), np.array([total, 1])

    def objective(self, x):
        return self.bend * np.sum((x - 2) ** 2)

    def gradient(self, x):
        return 2 * self.bend * (x - 2)

    def constraints(self, x):
        return np.array([x.sum(), x[0] ** 2])

    def jacobian(self, x):
        return np.array([1, 1, 2 * x[0]])

    def hessian(self, x, weight, y):
        return 2 * np.array([weight * self.bend + y[1], weight * self.bend])


@pytest.mark.parametrize("strategy", ["combined", "corrector"])
def test_point_and_multipliers_of_a_problem_solved_by_hand(strategy):
    result = Blm(strategy=strategy).minimize(Parabolas(), Run())
    assert result.status == "solved"
    assert result.iterate.x == pytest.approx([1, 3], abs=1e-6)
    assert result.iterate.y == pytest.approx([-2, 2], abs=1e-5)


def test_inertia_correction_leads_away_from_a_maximum():
    result = Blm().minimize(Parabolas(bend=-1, total=0), Run())
    assert result.status == "solved"
    assert abs(result.iterate.x[0]) == pytest.approx(1, abs=1e-6)
    assert any(row.get("shift") for row in result.history)


def test_the_estimates_alone_reach_the_optimum_while_the_barrier_stays_large():
    """What sets Polyak's barrier apart: the classical one ends a multiple of μ away."""
    nlp = Parabolas()
    form = StandardForm(nlp, nlp.x_start)
    kkt, state = Kkt(form), State.centred(form, form.start(nlp.x_start, 0.01), 0.1, 1.0)
    state = attrs.evolve(state, floor=1e-12)
    for _ in range(25):
        state = state.after(form, Conditions(form, kkt, state).direction(combined=True))
    assert state.mu == 0.1
    assert state.w[:2] == pytest.approx([1, 3], abs=1e-9)


def test_the_barrier_falls_by_its_factor_unless_a_slack_lies_further_outside():
    def lowered(z):
        one = np.ones(1)
        state = State(w=one, z=z * one, eta=one, lam=one, mu=0.5, floor=1.0)
        return state.with_barrier_lowered(0.15, 1.0, 1e-6).mu

    assert lowered(0.2) == lowered(-0.01) == pytest.approx(0.075)
    assert lowered(-0.2) == pytest.approx(0.23)


def test_iterates_pass_outside_the_limits_but_within_the_barrier():
    history = gridsolve.solve("ieee300", solver="blm").history
    assert max(history["exterior"]) > 1e-4
    assert np.all(history["exterior"] < history["barrier"])


@pytest.mark.parametrize(
    "options", [{"strategy": "corrector"}, {"barrier": 0.5}, {"barrier_reduction": 0.25}]
)
def test_each_option_takes_another_path_to_the_same_optimum(options):
    usual, other = (gridsolve.solve("ieee57", solver="blm", options=o) for o in ({}, options))
    assert other.status == "solved"
    assert other.objective == pytest.approx(41737.787, abs=0.002)
    assert other.history["objective"][2] != usual.history["objective"][2]


def test_prices_agree_with_a_resolve():
    problem = gridsolve.load("ieee30")
    buses = problem.network.buses
    costs = []
    for change in (-0.1, 0.1):
        moved = buses.with_values(29, load_mw=buses.load_mw[29] + change)
        costs.append(gridsolve.solve(attrs.evolve(problem.network, buses=moved), solver="blm"))
    price = gridsolve.solve(problem, solver="blm").tables["bus"]["price"][29]
    assert price == pytest.approx((costs[1].objective - costs[0].objective) / 0.2, rel=1e-4)


def test_a_warm_start_saves_iterations():
    cold = gridsolve.solve("ieee118", solver="blm")
    warm = gridsolve.solve("ieee118", solver="blm", start=cold)
    assert warm.objective == pytest.approx(cold.objective, rel=1e-8)
    assert warm.iterations < cold.iterations / 2


def test_an_impossible_problem_ends_early_at_a_finite_point():
    result = Blm().minimize(Parabolas(total=9), Run())
    assert result.status == "not_converged"
    assert result.iterations < 100
    assert np.isfinite(result.iterate.x).all()


def test_it_stops_when_told_to():
    limited = Blm(max_iterations=2).minimize(Parabolas(), Run())
    assert (limited.status, limited.iterations) == ("not_converged", 2)
    cancelled = Blm().minimize(Parabolas(), Run(progress=lambda _: False))
    assert (cancelled.status, cancelled.message) == ("not_converged", "cancelled")


def test_it_solves_every_pglib_case_under_1000_buses():
    cases = small_pglib_cases()
    assert len(cases) == 63
    assert pglib_misses(cases) == []

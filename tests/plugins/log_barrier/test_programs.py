"""The method on small programs of the literature that are no power networks."""

import numpy as np
import pytest

from gridsolve.numerics import Nlp
from gridsolve.plugin import Run, installed

INF = np.inf


class Dense(Nlp):
    """Derivatives by complex steps and differences of them."""

    def __init__(self, f, g, start, x_bounds, g_bounds):
        self.objective, self.constraints = f, lambda x: np.array(g(x))
        self.x_start = np.array(start, float)
        self.x_lower, self.x_upper = np.array(x_bounds, float)
        self.g_lower, self.g_upper = np.array(g_bounds, float)
        self.jacobian_pattern = tuple(np.indices((len(self.g_lower), len(start))).reshape(2, -1))
        self.hessian_pattern = np.triu_indices(len(start))

    objective = constraints = None

    @staticmethod
    def slopes(function, x):
        return np.array([function(x + 1e-30j * unit).imag * 1e30 for unit in np.eye(len(x))]).T

    def gradient(self, x):
        return self.slopes(self.objective, x)

    def jacobian(self, x):
        return self.slopes(self.constraints, x).ravel()

    def hessian(self, x, weight, y):
        def first(x):
            return self.slopes(lambda x: weight * self.objective(x) + y @ self.constraints(x), x)

        rows = [(first(x + step) - first(x - step)) / 2e-5 for step in 1e-5 * np.eye(len(x))]
        return np.array(rows)[self.hessian_pattern]


def hs71():
    """Hock and Schittkowski (1981), problem 71."""
    return Dense(
        lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        lambda x: [x.prod(), x @ x],
        [1, 5, 5, 1],
        ([1] * 4, [5] * 4),
        ([25, 40], [INF, 40]),
    )


def minimize(nlp, solver="log-barrier", **options):
    return installed().solver("opf", solver)(**options).minimize(nlp, Run())


@pytest.mark.parametrize("solver", ["log-barrier", "ipopt"])
def test_optimum_and_signs_of_multipliers(solver):
    nlp = hs71()
    found = minimize(nlp, solver, tolerance=1e-9).iterate
    np.testing.assert_allclose(found.x, [1, 4.7429996, 3.8211500, 1.3794083], atol=1e-6)
    balance = nlp.gradient(found.x) + found.y @ nlp.jacobian(found.x).reshape(2, 4) + found.z
    np.testing.assert_allclose(balance, 0, atol=1e-7)
    assert found.y[0] < -0.5
    assert found.z[0] < -1


def test_restoration_escapes_a_jam():
    """Wächter and Biegler (2000): line-search methods stall here, short of feasibility.

    The first row is scaled so that the sum of the violations has no local minimum at x₀ = −1.
    """
    nlp = Dense(
        lambda x: x[0],
        lambda x: [(x[0] ** 2 - x[1]) / 4, x[0] - x[2]],
        [-2, 1, 1],
        ([-INF, 0, 0], [INF] * 3),
        ([0.25, 2], [0.25, 2]),
    )
    result = minimize(nlp)
    assert result.status == "solved"
    np.testing.assert_allclose(result.iterate.x, [2, 3, 0], atol=1e-5)
    assert any(row["restoration"] for row in result.history)


def test_negative_curvature_leads_to_a_minimum_not_a_maximum():
    nlp = Dense(
        lambda x: x[0] * x[1], lambda x: [x @ x], [1, 0.8], ([-INF] * 2, [INF] * 2), ([2], [2])
    )
    result = minimize(nlp)
    assert nlp.objective(result.iterate.x) == pytest.approx(-1, abs=1e-6)
    assert any(row.get("shift") for row in result.history)


def test_fixed_variable_stays_and_gets_its_multiplier():
    nlp = Dense(
        lambda x: x @ x,
        lambda x: [x.sum(), 2 * x.sum()],
        [0, 0],
        ([3, -INF], [3, INF]),
        ([4, 8], [4, 8]),
    )
    found = minimize(nlp).iterate
    assert found.x[0] == 3
    # With the second at 4 − x₀, the objective's slope in x₀ is 2·3 − 2·1.
    assert found.z[0] == pytest.approx(-4, abs=1e-5)


def test_infeasible_program_ends_early_and_unsolved():
    nlp = Dense(
        lambda x: x[0],
        lambda x: [x @ x, x.sum()],
        [0, 0],
        ([-INF] * 2, [INF] * 2),
        ([-INF, 3], [1, INF]),
    )
    result = minimize(nlp)
    assert result.status == "not_converged"
    assert result.iterations < 60


def test_unbounded_program_is_not_solved():
    nlp = Dense(lambda x: -x[0], lambda x: [x[0] - x[1]], [1, 1], ([0, 0], [INF] * 2), ([0], [0]))
    assert minimize(nlp, max_iterations=60).status == "not_converged"

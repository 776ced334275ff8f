import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

from gridsolve.problems.opf import Opf, OpfNlp
from gridsolve.testing import networks
from tests.framework.opf.featured import featured

STEP = 1e-6


def differences(function, x):
    steps = STEP * np.eye(len(x))
    return np.array([(function(x + step) - function(x - step)) / (2 * STEP) for step in steps]).T


def assert_exact_derivatives(nlp):
    rng = np.random.default_rng(1)
    x = nlp.x_start + rng.normal(0, 0.05, len(nlp.x_start))
    y, weight = rng.normal(size=len(nlp.g_lower)), 1e-3

    def jacobian(x):
        return sparse.coo_array((nlp.jacobian(x), nlp.jacobian_pattern), (len(y), len(x))).toarray()

    half = sparse.coo_array((nlp.hessian(x, weight, y), nlp.hessian_pattern), (len(x), len(x)))
    hessian = (half + half.T).toarray() - np.diag(half.diagonal())
    for exact, estimate in (
        (nlp.gradient(x), differences(nlp.objective, x)),
        (jacobian(x), differences(nlp.constraints, x)),
        (hessian, differences(lambda x: weight * nlp.gradient(x) + y @ jacobian(x), x)),
    ):
        np.testing.assert_allclose(exact, estimate, rtol=1e-6, atol=1e-7 * np.abs(exact).max())


@pytest.mark.parametrize("objective", ["cost", "losses", "emission"])
@pytest.mark.parametrize("flow_limit", ["apparent", "current"])
def test_every_feature_has_exact_derivatives(objective, flow_limit):
    problem = featured(objective=objective, flow_limit=flow_limit, emission_cap={"nox": 200})
    assert_exact_derivatives(OpfNlp(problem))


@given(networks(max_buses=6))
def test_random_networks_have_exact_derivatives(network):
    assert_exact_derivatives(OpfNlp(Opf(network, tap_range=(0.9, 1.1))))


def test_the_convexifier_is_semidefinite_and_spares_branches_whose_losses_cost():
    nlp = OpfNlp(featured())
    size, y = len(nlp.x_start), np.zeros(len(nlp.g_lower))
    y[nlp.p_balance], y[nlp.q_balance] = 40, 1
    assert not nlp.convexifier(nlp.x_start, y).any()
    y[nlp.q_balance] = -1
    half = sparse.coo_array((nlp.convexifier(nlp.x_start, y), nlp.hessian_pattern), (size, size))
    eigenvalues = np.linalg.eigvalsh((half + half.T).toarray() - np.diag(half.diagonal()))
    assert eigenvalues[0] > -1e-12
    assert eigenvalues[-1] > 1


def test_unused_features_add_nothing_to_the_program():
    nlp = OpfNlp(featured(variable_taps=False, objective="losses"))
    assert len(nlp.x_start) == 2 * 14 + 2 * (6 + 2)

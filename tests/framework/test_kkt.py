"""The condensed, paired and sheared factorisation against the dense system that it stands for."""

import numpy as np
import pytest
from scipy import sparse

from gridsolve.numerics import Kkt, StandardForm
from gridsolve.problems.opf import OpfNlp
from tests.framework.opf.featured import featured


def system(multiplier_size):
    nlp = OpfNlp(featured(emission_cap={"nox": 200}))
    form, rng = StandardForm(nlp, nlp.x_start), np.random.default_rng(0)
    w = form.start(nlp.x_start, 0.1)
    y = multiplier_size * rng.normal(size=len(nlp.g_lower))
    hessian, jacobian = form.hessian(w, y), form.linearise(w).jacobian
    diagonal = 10 ** rng.uniform(-3, 6, len(w))
    half = sparse.coo_array((hessian, nlp.hessian_pattern), (len(w), len(w))).toarray()
    curvature = half + half.T + np.diag(diagonal - half.diagonal())
    rows = np.hstack([jacobian.toarray(), -np.eye(len(y))[:, form.equalities :]])
    kkt = Kkt(form)
    assert kkt.factorise(w, y, jacobian, diagonal)
    moves = np.setdiff1d(np.arange(len(w)), form.fixed)
    return kkt, moves, curvature[np.ix_(moves, moves)], rows[:, moves]


def test_solve_matches_the_dense_system():
    kkt, moves, curvature, rows = system(1e-3)
    assert kkt.mending == kkt.shift == 0
    rng = np.random.default_rng(1)
    right_w, right_c = rng.normal(size=moves[-1] + 1), rng.normal(size=len(rows))
    dw, dy = kkt.solve(right_w, right_c, 1e-10)
    dense = np.block([[curvature, rows.T], [rows, np.zeros((len(rows), len(rows)))]])
    expected = np.linalg.solve(dense, np.append(right_w[moves], right_c))
    np.testing.assert_allclose(np.append(dw[moves], dy), expected, rtol=1e-6, atol=1e-8)
    assert not np.delete(dw, moves).any()


@pytest.mark.parametrize("multiplier_size", [1e-3, 1, 1e3, 1e6])
def test_a_correction_is_used_just_where_the_curvature_is_negative(multiplier_size):
    kkt, _, curvature, rows = system(multiplier_size)
    free = np.linalg.svd(rows)[2][len(rows) :]
    assert (kkt.mending + kkt.shift > 0) == (np.linalg.eigvalsh(free @ curvature @ free.T)[0] < 0)

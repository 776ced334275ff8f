import operator

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from gridsolve import InputError
from gridsolve.fuzzy import TERMS, FuzzyNumber, Interval, from_term, in_words, term_memberships

WIND = FuzzyNumber([1, 3.5, 4.5, 5])
values = st.integers(-400, 400).map(lambda quarters: quarters / 4)
numbers = st.lists(values, min_size=4, max_size=4).map(sorted).map(FuzzyNumber)
levels = st.floats(0, 1)


def test_membership_of_a_trapezoid_a_triangle_and_a_rectangle():
    assert WIND.membership([0, 1, 2.25, 4, 4.9, 6]) == pytest.approx([0, 0, 0.5, 1, 0.2, 0])
    assert FuzzyNumber.triangle(0, 1, 3).membership([0.5, 1, 2]) == pytest.approx([0.5, 1, 0.5])
    assert FuzzyNumber([1, 1, 2, 2]).membership([0.99, 1, 2, 2.01]).tolist() == [0, 1, 1, 0]


def test_published_area_and_centroid():
    substation = FuzzyNumber([30.131, 31.238, 33.505, 39.298])
    assert substation.area == pytest.approx(5.717, abs=5e-4)
    assert substation.centroid == pytest.approx(33.78, abs=5e-3)


@given(numbers)
def test_area_and_centroid_are_the_integrals_of_the_membership(number):
    a, _, _, d = number.corners
    x = np.linspace(a, d, 20001)
    area = np.trapezoid(number.membership(x), x)
    assert number.area == pytest.approx(area, abs=1e-4)
    mean = np.trapezoid(x * number.membership(x), x) / area if area else a
    assert number.centroid == pytest.approx(mean, abs=1e-4)


@given(numbers, levels, levels)
def test_cuts_nest_and_hold_the_values_of_their_level(number, first, second):
    outer, inner = number.cut(min(first, second)), number.cut(max(first, second))
    assert outer.lower - 1e-12 <= inner.lower <= inner.upper <= outer.upper + 1e-12
    assert np.all(number.membership([inner.lower, inner.upper]) >= max(first, second) - 1e-9)


@given(numbers)
def test_the_halves_and_the_centre_add_up_to_the_number(number):
    left, right = number.halves()
    assert left + right + number.centre == number
    assert left.corners[2:].tolist() == right.corners[:2].tolist() == [0, 0]


@given(numbers, numbers, levels, st.sampled_from(["add", "sub", "mul", "truediv"]))
def test_interval_arithmetic_gives_the_exact_range(first, second, alpha, name):
    operation, x, y = getattr(operator, name), first.cut(alpha), second.cut(alpha)
    if name == "truediv":
        y = abs(y) + 1
    results = operation(np.linspace(x.lower, x.upper, 9)[:, None], np.linspace(y.lower, y.upper, 9))
    found = operation(x, y)
    assert (found.lower, found.upper) == pytest.approx((results.min(), results.max()))


def test_division_by_an_interval_that_holds_zero_is_refused():
    with pytest.raises(ZeroDivisionError):
        1 / Interval(-1, 1)


def test_arithmetic_on_arrays_of_numbers():
    pair = FuzzyNumber.triangle([0, 10], [1, 20], [3, 30])
    assert (pair[0] - pair[1]).corners.tolist() == [-30, -19, -19, -7]
    assert (np.array([-2, 1]) * pair)[0].corners.tolist() == [-6, -2, -2, 0]
    assert (1 - pair / 2)[1].corners.tolist() == [-14, -9, -9, -4]
    for matrix in (np.array([[1.0, -1.0]]), sparse.csr_array([[1.0, -1.0]])):
        assert (matrix @ pair)[0] == pair[0] - pair[1]
    with pytest.raises(TypeError, match="multiply their cuts"):
        pair * pair


def test_quantiles_have_the_membership_as_their_density():
    draws = WIND.quantile((np.arange(100_000) + 0.5) / 100_000)
    assert draws.mean() == pytest.approx(WIND.centroid, abs=1e-5)
    assert WIND.quantile([0, 0.5, 0.9, 1]) == pytest.approx([1, 3.5, 4.5, 5])
    assert FuzzyNumber([2, 2, 2, 2]).quantile(0.3) == 2


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: FuzzyNumber([1, 3, 2, 4]), "must not decrease: 1, 3, 2, 4"),
        (lambda: FuzzyNumber([1, 2, 3]), "four corners"),
        (lambda: FuzzyNumber([1, 2, 3, np.inf]), "finite"),
        (lambda: WIND.cut(1.5), "alpha must be from 0 to 1"),
        (lambda: from_term(WIND, "maximum"), "did you mean 'maximal'"),
    ],
)
def test_bad_input_is_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_the_terms_run_from_the_peak_to_the_whole_base():
    corners = [from_term(FuzzyNumber.triangle(0, 10, 30), term).corners for term in TERMS]
    expected = [[10, 10, 10, 10], [7, 9, 12, 16], [4, 6, 18, 22], [1, 3, 24, 28], [0, 0, 30, 30]]
    assert np.array(corners) == pytest.approx(np.array(expected))


def test_published_memberships_of_the_terms():
    fit = term_memberships(FuzzyNumber([[79.834, 80.186, 81.641, 82.015], [0, 0, 1, 1], [1] * 4]))
    assert (100 * fit).round().tolist() == [[1, 1, 4, 86, 9], [0, 0, 0, 0, 100], [100, 0, 0, 0, 0]]


@pytest.mark.parametrize(
    ("corners", "sentence"),
    [
        (
            [78.268, 78.650, 83.318, 83.692],
            "about 81.0 MW, with much to maximal uncertainty between 78.3 and 83.7",
        ),
        (
            [79.834, 80.186, 81.641, 82.015],
            "about 80.9 MW, with much uncertainty between 79.8 and 82.0",
        ),
        ([5, 5, 5, 5], "5 MW, with no uncertainty"),
        ([np.nan] * 4, "not computed"),
    ],
)
def test_sentences(corners, sentence):
    assert in_words(FuzzyNumber(corners), "MW") == sentence

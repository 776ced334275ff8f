import math

import pytest

from gridsolve import InputError, solve
from gridsolve._core.expectation import Expectation, Expected
from gridsolve.plugin import structure


@pytest.mark.parametrize(
    ("expected", "holds", "misses"),
    [
        ({"value": 100, "abs": 1, "rel": 0.01}, [98, 102.0], [97.9, 102.1, math.nan, None, "100"]),
        ({"value": -100, "rel": 0.01}, [-101], [-102]),
        ({"value": [1, 2], "abs": 0.1}, [[1.05, 2]], [[1, 3], [1], [1, 2, 3], 1]),
        ({"value": 1}, [1.0], [[1, 1], []]),
        ({"value": "low"}, ["low"], ["high", 1]),
        ({"value": True}, [True], [False]),
        ({"at_most": 10, "rel": 0.1}, [-5, 11, [1, 2]], [11.1, math.nan, "9", [1, 12], []]),
        ({"one_of": [598, 599]}, [598, 599], [600]),
        ({"value": [7, 5], "rows": [2, 0]}, [[5, 6, 7]], [[7, 6, 5], [5, 6], 7]),
    ],
)
def test_expected(expected, holds, misses):
    expected = structure(Expected, expected)
    assert [expected.miss(actual) for actual in holds] == [None] * len(holds)
    assert [actual for actual in misses if expected.miss(actual) is None] == []


@pytest.mark.parametrize(
    "keys", [{"value": 1, "at_most": 2}, {"value": 1, "abs": -1}, {"value": [[1], [1, 2]]}]
)
def test_expected_that_means_nothing_is_refused(keys):
    with pytest.raises(InputError):
        structure(Expected, keys)


def test_every_miss_is_listed(sharing):
    keys = {
        "objective": {"value": 24},
        "summary": {"largest": {"at_most": 3}, "least": {"value": 2}},
        "tables": {"part": {"x": {"value": [4, 2]}}},
    }
    solution = solve("share:pair", solver="even")
    assert structure(Expectation, keys).misses(solution) == [
        "objective is 27.0, expected 24",
        "least is missing",
        "part.x is [3.0, 3.0], expected [4, 2]",
    ]
    (miss,) = structure(Expectation, {"status": "infeasible"}).misses(solution)
    assert miss.startswith("status is solved, expected infeasible")

import pytest

from gridsolve import InputError
from gridsolve.network import Generators, listed

UNITS = Generators(bus=[4, 7, 7, 9, 9], in_service=[True, True, True, False, True])


@pytest.mark.parametrize(("bus", "number", "row"), [(4, None, 0), (9, None, 4), (7, 3, 2)])
def test_a_generator_is_found_by_bus_or_number(bus, number, row):
    assert UNITS.find(bus, number) == row


@pytest.mark.parametrize(
    ("bus", "number", "cause"),
    [
        (None, None, "give the key 'bus' or"),
        (None, 6, "from 1 to 5, not 6"),
        (4, 2, r"generator 2 \(bus 7\) is not at bus 4"),
        (5, None, "bus 5 has no generator in service"),
        (7, None, "bus 7 has generators 2, 3"),
    ],
)
def test_a_generator_that_is_not_found(bus, number, cause):
    with pytest.raises(InputError, match=cause):
        UNITS.find(bus, number)


def test_long_lists_are_cut_short():
    assert listed(range(10)) == "0, 1, 2, 3, 4, 5, 6, 7 and 2 more"

import pytest

from gridsolve.network import BadDataError, Branches, Buses, Generators, Network


def two_buses(connected):
    return Network(
        buses=Buses(id=[1, 2], type=[3, 1], load_mw=[0, 5], load_mvar=[0, 1]),
        generators=Generators(bus=[1]),
        branches=Branches(from_bus=[1], to_bus=[2], x_pu=0.1, in_service=connected),
    )


def test_scaling_the_load_gives_a_copy():
    network = two_buses(connected=True)
    scaled = network.with_load_scaled(3)
    assert (scaled.buses.load_mw[1], scaled.buses.load_mvar[1]) == (15, 3)
    assert network == two_buses(connected=True)


def test_scaling_updates_the_warning_about_load_without_supply():
    (warning,) = two_buses(connected=False).with_load_scaled(3).topology.warnings
    assert warning.startswith("15 MW of load at bus 2")


def test_a_load_scaled_beyond_all_numbers_is_bad_data():
    with pytest.raises(BadDataError, match="load_mw is Inf: bus 2"):
        two_buses(connected=True).with_load_scaled(1e308)

import math

import attrs
import numpy as np
import pytest
from scipy import stats

from gridsolve import InputError, Network
from gridsolve.curves import Costs, MeasuredSpeeds, WindFarm
from gridsolve.network import Branches, Buses, Generators, NetworkEdits
from gridsolve.plugin import structure

FARM = {"rated_mw": 50, "weibull_k": 2, "weibull_c": 9, "reserve_cost": 8, "penalty_cost": 2}
NETWORK = Network(
    buses=Buses(id=[10, 20, 30], type=[3, 2, 1], load_mw=[0, 0, 90]),
    branches=Branches(from_bus=[10, 20], to_bus=[20, 30], x_pu=0.1),
    generators=Generators(
        bus=[10, 20, 10],
        vm_pu=[1.02, 1.01, 1.02],
        p_min_mw=10,
        p_max_mw=100,
        q_min_mvar=-30,
        q_max_mvar=40,
        cost=Costs(polynomial=[[5, 2, 0.01]] * 3, valve_e=4, valve_f=0.1),
        emission={"nox": [1, 2, 3]},
    ),
)


def built(*changes, network=NETWORK, **keys):
    farms = [{k: v for k, v in (FARM | change).items() if v is not None} for change in changes]
    return structure(NetworkEdits, {"wind": farms, **keys}).apply(network)


def test_an_added_farm_is_a_new_last_unit():
    units = built({"bus": 30, "name": "north"}, {"bus": 20, "q_min_mvar": 0}).generators
    assert units.take([0, 1, 2]).cost.value(np.full(3, 50.0)) == pytest.approx(
        NETWORK.generators.cost.value(np.full(3, 50.0))
    )
    assert units.cost.has_wind.tolist() == [False, False, False, True, True]
    assert units.name[3] == "north"
    assert units.vm_pu[4] == 1.01
    assert units.q_min_mvar[3:] == pytest.approx([-16.434, 0], abs=1e-3)


@pytest.mark.parametrize("place", [{"bus": 20}, {"generator": 2}, {"bus": 20, "generator": 2}])
def test_a_replaced_unit_leaves_only_its_row_and_its_reactive_range(place):
    units = built({"replace": True, **place}).generators
    assert units.bus.tolist() == [10, 20, 10]
    assert (units.p_min_mw[1], units.p_max_mw[1], units.q_min_mvar[1]) == (0, 50, -30)
    assert units.emission["nox"].tolist() == [1, 0, 3]
    terms = units.cost.terms(np.full(3, 25.0))
    assert terms["fuel_cost"][1] == terms["valve_cost"][1] == 0


def test_the_top_level_key_sets_point_masses_for_every_farm():
    farms = {"bus": 30}, {"bus": 30, "point_masses": False}
    assert built(*farms).generators.cost.wind.point_masses[3:].tolist() == [True, False]
    for choice in (True, False):
        units = built(*farms, point_masses=choice).generators
        assert units.cost.wind.point_masses[3:].tolist() == [choice, choice]


def test_priced_farms_among_units_without_costs_give_a_warning():
    free = attrs.evolve(NETWORK, generators=attrs.evolve(NETWORK.generators, cost=None))
    assert "count as free" in built({"bus": 30}, network=free).warnings[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bus": None}, "'wind.0.bus' is required"),
        ({"bus": 99}, "has no bus 99"),
        ({"replace": True}, "bus 30 has no generator"),
        ({"bus": 10, "replace": True}, "has generators 1, 3; pick one"),
        ({"bus": None, "replace": True}, "give the key 'bus' or"),
        ({"generator": 1}, "needs replace = true"),
        ({"generator": 4, "replace": True}, "from 1 to 3"),
        ({"generator": 1, "replace": True}, "is not at bus 30"),
        ({"rated_mw": 0}, "'rated_mw' must be > 0"),
        ({"reserve_cost": -1}, "'reserve_cost' must be >= 0"),
        ({"rated_speed": 2}, "speeds must rise"),
        ({"weibull_c": None}, "just one way"),
        ({"mean_speed": 7, "speed_deviation": 3}, "just one way"),
        ({"weibull_k": 300}, "k is 300"),
        ({"q_min_mvar": 5, "q_max_mvar": 1}, "q_min_mvar is above"),
        ({"reserve": 1}, "did you mean 'reserve_cost'"),
    ],
)
def test_a_bad_farm_is_explained(change, words):
    with pytest.raises(InputError, match=words):
        built({"bus": 30} | change)


@pytest.mark.parametrize("k", [1.2, 2, 3.07, 5])
def test_a_fit_keeps_the_mean_and_nearly_the_deviation(k):
    law = stats.weibull_min(k, scale=7.5)
    shape, scale = WindFarm(rated_mw=1, mean_speed=law.mean(), speed_deviation=law.std()).weibull
    assert shape == pytest.approx(k, rel=0.02)
    assert scale * math.gamma(1 + 1 / shape) == pytest.approx(law.mean())


def fitted(path, text, column=None):
    path.write_text(text)
    return WindFarm(rated_mw=1, speeds=MeasuredSpeeds(file=path, column=column)).weibull


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("4.5\n6\n9\n", None),
        ("speed\n4.5\n6\n9\n", None),
        ("Mast 4\nhour;Speed (m/s)\n1;4,5\n2;\n3;6\n4;9\n", "speed m/s"),
    ],
)
def test_measured_speeds_are_fitted_by_their_moments(tmp_path, text, column):
    same = WindFarm(rated_mw=1, mean_speed=6.5, speed_deviation=math.sqrt(5.25))
    assert fitted(tmp_path / "mast.csv", text, column) == pytest.approx(same.weibull)


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("hour,speed\n1,4\n2,5\n", None, "key 'column': hour, speed"),
        ("hour,speed\n1,4\n2,5\n", "sped", "speed"),
        ("hour,speed\n1,4\n2,-999\n", "speed", "line 3.*-999 is not a wind speed"),
        ("hour,speed\n1,4\n2,9999\n", "speed", "line 3.*9999 is not a wind speed"),
        ("hour,speed\n1,4\n2,5\nTotal,9\n", "speed", "line 4.*row of sums"),
        ("hour,speed\n1,4\n2,4\n", "speed", "two different speeds"),
    ],
)
def test_bad_measurements_are_explained(tmp_path, text, column, words):
    with pytest.raises(InputError, match=words):
        fitted(tmp_path / "mast.csv", text, column)

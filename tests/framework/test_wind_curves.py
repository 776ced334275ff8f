import math

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from gridsolve.curves import Costs, WindFarm

shares = st.floats(0.01, 0.99)
farms = st.builds(
    WindFarm,
    rated_mw=st.floats(1, 1000),
    weibull_k=st.floats(0.8, 6),
    weibull_c=st.floats(3, 20),
    cut_in_speed=st.floats(0.5, 5),
    rated_speed=st.floats(8, 16),
    cut_out_speed=st.floats(16, 35),
    direct_cost=st.floats(-5, 30),
    reserve_cost=st.floats(1, 50),
    penalty_cost=st.floats(1, 50),
    reserve_weight=st.floats(0.1, 10),
    penalty_weight=st.floats(0.1, 10),
    point_masses=st.booleans(),
)
MISHRA = WindFarm(
    rated_mw=40, weibull_k=2, weibull_c=10, rated_speed=10.28, reserve_cost=5, penalty_cost=2
)


def report(farm, p_mw):
    tables = farm.costs.wind_tables(np.array([p_mw]), np.array([7]), np.array([True]))
    return {name: column[0] for name, column in tables["wind"].items()}


def expectation(farm, payoff, p_mw, point_masses):
    """E[payoff(W)] by quadrature over the speed."""
    law = stats.weibull_min(farm.weibull_k, scale=farm.weibull_c)
    k, c, low, high = farm.weibull_k, farm.weibull_c, farm.cut_in_speed, farm.rated_speed

    def integrand(v):
        density = k / c * (v / c) ** (k - 1) * math.exp(-((v / c) ** k))
        return payoff(farm.rated_mw * (v - low) / (high - low)) * density

    kink = low + (high - low) * p_mw / farm.rated_mw
    total = integrate.quad(integrand, low, high, points=[kink], epsabs=1e-12)[0]
    if point_masses:
        total += payoff(0) * (law.cdf(low) + law.sf(farm.cut_out_speed))
        total += payoff(farm.rated_mw) * (law.sf(high) - law.sf(farm.cut_out_speed))
    return total


@given(farms, shares)
def test_closed_forms_agree_with_quadrature(farm, share):
    p = share * farm.rated_mw
    shortfall = expectation(farm, lambda w: max(p - w, 0), p, farm.point_masses)
    surplus = expectation(farm, lambda w: max(w - p, 0), p, farm.point_masses)
    expected = {
        "direct_cost": farm.direct_cost * p,
        "reserve_cost": farm.reserve_cost * shortfall,
        "penalty_cost": farm.penalty_cost * surplus,
        "expected_mw": expectation(farm, lambda w: w, p, True),
        "shortfall_probability": expectation(farm, lambda w: w < p, p, True),
    }
    found = report(farm, p)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-7, abs=1e-8)


@given(farms, shares)
def test_closed_forms_agree_with_sampling(farm, share):
    p, count = share * farm.rated_mw, 40_000
    w = farm.costs.sample_wind_mw(np.random.default_rng(1), count)[:, 0]
    counted = farm.point_masses | ((w > 0) & (w < farm.rated_mw))
    samples = {
        "reserve_cost": (farm.reserve_cost * np.maximum(p - w, 0) * counted, farm.reserve_cost * p),
        "penalty_cost": (
            farm.penalty_cost * np.maximum(w - p, 0) * counted,
            farm.penalty_cost * farm.rated_mw,
        ),
        "expected_mw": (w, farm.rated_mw),
        "shortfall_probability": (w < p, 1),
    }
    found = report(farm, p)
    for name, (values, largest) in samples.items():
        # Five standard errors, and room for events too rare to have been drawn.
        room = 5 * values.std() / math.sqrt(count) + 10 * largest / count
        assert found[name] == pytest.approx(values.mean(), abs=room), name


@given(farms, st.floats(-0.2, 1.2))
def test_derivatives_agree_with_differences_also_beyond_the_limits(farm, share):
    p, step = np.array([share * farm.rated_mw]), 1e-6 * farm.rated_mw
    _, slope, curvature = farm.costs.smooth(p)
    rise = (np.array(farm.costs.smooth(p + step)) - farm.costs.smooth(p - step)) / (2 * step)
    assert rise[0] == pytest.approx(slope, rel=1e-6, abs=1e-5)
    assert rise[1] == pytest.approx(curvature, rel=1e-4, abs=1e-6)


@given(farms, shares)
def test_weights_enter_the_objective_and_not_the_cost(farm, share):
    p = np.array([share * farm.rated_mw])
    found, costs = report(farm, p[0]), farm.costs
    direct, reserve, penalty = (found[f"{term}_cost"] for term in ("direct", "reserve", "penalty"))
    weighted = direct + farm.reserve_weight * reserve + farm.penalty_weight * penalty
    assert costs.value(p) == pytest.approx(weighted)
    assert costs.smooth(p)[0] == pytest.approx(weighted)
    assert costs.summary(p)["cost"] == pytest.approx(direct + reserve + penalty)


@pytest.mark.parametrize(("point_masses", "printed"), [(False, 54.87), (True, 72.47)])
def test_printed_wind_cost_at_the_rating(point_masses, printed):
    costs = attrs.evolve(MISHRA, point_masses=point_masses).costs
    assert costs.summary(np.array([40.0]))["cost"] == pytest.approx(printed, abs=0.005)


def test_farms_and_thermal_units_share_one_table():
    thermal = Costs(polynomial=[[0, 2, 0], [1, 3, 0.5]])
    mixed = thermal.take(0).append(MISHRA.costs).append(thermal.take(1))
    p = np.array([10.0, 20.0, 30.0])
    assert mixed.has_wind.tolist() == [False, True, False]
    assert mixed.is_curved.tolist() == [False, True, True]
    assert mixed.value(p) == pytest.approx([20, MISHRA.costs.value(p[1:2])[0], 541])
    assert mixed.smooth(p)[0] == pytest.approx(mixed.value(p))
    assert mixed.take([0, 2]).summary(p[[0, 2]]) == {"cost": 561}
    assert mixed.wind_tables(p, np.arange(3), np.array([True, False, True])) == {}


def test_an_idle_farm_cannot_fall_short_and_a_full_one_can_still_deliver():
    assert report(MISHRA, 1e-9)["shortfall_probability"] == 0
    at_rating = math.exp(-(1.028**2)) - math.exp(-(2.5**2))
    assert report(MISHRA, 40 + 1e-9)["shortfall_probability"] == pytest.approx(1 - at_rating)


@pytest.mark.parametrize("k", [0.1, 0.5, 1, 25])
@pytest.mark.parametrize("c", [0.01, 8, 1e4])
def test_extreme_winds_give_finite_convex_costs(k, c):
    farm = attrs.evolve(MISHRA, weibull_k=k, weibull_c=c, cut_in_speed=0, cut_out_speed=math.inf)
    costs = farm.costs.take(np.zeros(9))
    value, slope, curvature = costs.smooth(np.linspace(0, 40, 9))
    assert np.isfinite([value, slope, curvature]).all()
    assert (np.diff(slope) >= 0).all()
    assert (np.diff(value) / 5 >= slope[:-1] - 1e-9).all()
    assert (np.diff(value) / 5 <= slope[1:] + 1e-9).all()

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridsolve import solve
from gridsolve.problems.ac_state import AcState
from gridsolve.testing import (
    dispatch_problems,
    fuzzy_numbers,
    fuzzy_power_flows,
    networks,
    rebased,
    renumbered,
    shuffled,
    units,
)


def stored_state(network):
    buses, units = network.buses, network.generators
    point = {
        "bus": {"vm_pu": buses.vm_pu, "va_deg": buses.va_deg},
        "generator": {
            "p_mw": units.p_mw * units.in_service,
            "q_mvar": units.q_mvar * units.in_service,
        },
    }
    return AcState.of(network, point)


@settings(max_examples=50)
@given(networks(max_buses=40, flat_start=False))
def test_network_is_connected_and_holds_a_point_strictly_within_its_limits(network):
    state = stored_state(network)
    assert max(violation.amount for violation in state.balance()) < 1e-10
    assert all((limit.excess() < 0).all() for limit in state.limits())
    assert not network.topology.cut_off.any()
    assert network.topology.warnings == ()
    assert 0.8 < network.buses.vm_pu.min() <= network.buses.vm_pu.max() < 1.2


@settings(max_examples=10)
@given(networks(branch_limits=True))
def test_network_is_feasible_in_the_dc_model_too(network):
    assert solve(network, "dcopf").solved


@pytest.mark.parametrize("keys", [{}, {"costs": "offers"}, {"losses": True}])
@settings(max_examples=10)
@given(data=st.data())
def test_dispatch_problem_is_feasible(keys, data):
    assert solve(data.draw(dispatch_problems(**keys))).solved


@given(units(3, 5, costs="valve-points"))
def test_units_are_as_asked(table):
    assert 3 <= len(table) <= 5
    assert table.generators().cost.has_valves.all()


@given(fuzzy_numbers(1, 2))
def test_fuzzy_number_is_within_its_range(number):
    assert 1 <= number.corners.min() <= number.corners.max() <= 2


@settings(max_examples=10)
@given(fuzzy_power_flows())
def test_fuzzy_power_flow_has_a_solution(problem):
    assert solve(problem).solved


@given(networks(transformers=False, shunts=False, outages=False, shared_buses=True))
def test_features_are_as_asked(network):
    assert (network.branches.tap == 1).all()
    assert not network.buses.shunt_mvar.any()
    assert network.topology.live_bus.all()
    assert len(set(network.generators.bus)) < len(network.generators)


@pytest.mark.parametrize("change", [renumbered, shuffled, lambda network: rebased(network, 37.0)])
@given(network=networks(min_buses=6, flat_start=False))
def test_change_keeps_the_physics(change, network):
    changed = change(network)
    before, after = stored_state(network), stored_state(changed)
    assert changed != network
    assert max(violation.amount for violation in after.balance()) < 1e-9
    assert np.sort(after.s_from.real) == pytest.approx(np.sort(before.s_from.real))

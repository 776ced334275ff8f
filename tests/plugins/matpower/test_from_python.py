import copy

import numpy as np
import pandapower as pp
import pandapower.networks as examples
import pytest

import gridsolve
from gridsolve import InputError
from gridsolve_plugins.matpower.language import evaluate
from tests.plugins.matpower.samples import CASE

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def test_a_pypower_dictionary(read):
    case = evaluate(CASE) | {"baseMVA": 100, "order": {"state": "e"}}
    case["gen"] = case["gen"].tolist()
    before = copy.deepcopy(case)
    assert gridsolve.load(case).network == read(CASE)
    np.testing.assert_equal(case, before)


def test_what_is_not_data_in_a_dictionary_is_named():
    case = evaluate(CASE) | {"userfcn": {"formulation": [{"fcn": print}]}}
    assert gridsolve.load(case).network.warnings == ("not data, so ignored: mpc.userfcn",)


def test_a_bad_dictionary():
    with pytest.raises(InputError, match="'gen' must be real numbers in rows of one length"):
        gridsolve.load(evaluate(CASE) | {"gen": [[1, 2], [3]]})
    with pytest.raises(InputError, match="it has no baseMVA, gen, branch"):
        gridsolve.load({"bus": []})


def feeder():
    net = pp.create_empty_network(name="feeder")
    for index, kv in ((7, 110), (3, 20), (12, 20), (5, 20)):
        pp.create_bus(net, kv, index=index, name=f"B{index}", min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_ext_grid(net, 7, vm_pu=1.02)
    pp.create_transformer(net, 7, 3, "25 MVA 110/20 kV", tap_pos=-2)
    for start, end in ((3, 12), (12, 5)):
        pp.create_line(net, start, end, 3, "NA2XS2Y 1x240 RM/25 12/20 kV")
    pp.create_load(net, 5, 6, 2)
    return net


def with_dc_lines():
    net = feeder()
    pp.create_dcline(net, 3, 5, 2, 3, 0.1, 1.03, 1.02)
    pp.create_dcline(net, 3, 12, -1, 2, 0.05, 1.03, 1.025)
    return net


def with_switched_parts():
    net = feeder()
    pp.create_switch(net, 12, 5, "b")
    pp.create_bus(net, 20, index=1, in_service=False)
    line = pp.create_line(net, 3, 5, 9, "NA2XS2Y 1x240 RM/25 12/20 kV")
    pp.create_switch(net, 5, line, "l", closed=False)
    return net


def with_costs():
    net = feeder()
    limits = {"min_p_mw": 0, "max_p_mw": 3, "min_q_mvar": -1, "max_q_mvar": 1}
    net.ext_grid[list(limits)] = 0, 50, -50, 50
    gen = pp.create_gen(net, 12, 1, vm_pu=1.04, controllable=True, **limits)
    sgen = pp.create_sgen(net, 12, 0.5, 0.1, controllable=True, **limits)
    idle = pp.create_gen(net, 5, 1, in_service=False, controllable=True, **limits)
    pp.create_gen(net, 3, 0, vm_pu=1.05, controllable=True, **limits)
    for element, kind, price in ((0, "ext_grid", 30), (gen, "gen", 10), (sgen, "sgen", 50)):
        pp.create_poly_cost(net, element, kind, price)
    return net, idle


@pytest.mark.parametrize(
    "build",
    [
        feeder,
        with_dc_lines,
        with_switched_parts,
        lambda: with_costs()[0],
        examples.example_multivoltage,
        examples.case89pegase,
    ],
)
def test_the_power_flow_is_pandapowers(build):
    net = build()
    flow = gridsolve.solve(net, problem="pf")
    pp.runpp(net, numba=False, tolerance_mva=1e-9)
    ours = flow.tables["bus"]
    own = np.isin(ours["id"], net.bus.index)
    theirs = net.res_bus.loc[ours["id"][own]]
    np.testing.assert_allclose(ours["vm_pu"][own], theirs.vm_pu, atol=1e-7)
    assert np.nanmax(abs((ours["va_deg"][own] - theirs.va_degree + 180) % 360 - 180)) < 1e-5
    assert flow.tables["generator"]["p_mw"][0] == pytest.approx(net.res_ext_grid.p_mw[0], abs=1e-5)


def test_ids_and_names_are_kept_and_the_input_is_untouched():
    net = feeder()
    before = copy.deepcopy(net)
    network = gridsolve.load(net).network
    assert network.buses.id.tolist() == [7, 3, 12, 5]
    assert network.buses.name.tolist() == ["B7", "B3", "B12", "B5"]
    assert network.generators.name.tolist() == ["ext_grid 0"]
    assert network.generators.q_max_mvar == [np.inf]
    assert network.branches.rate_mva == pytest.approx([14.584, 14.584, 25], abs=1e-3)
    assert pp.toolbox.nets_equal(net, before)


def test_the_optimum_is_pandapowers():
    net, idle = with_costs()
    net.trafo.shift_degree = 0.0  # pandapower's OPF does not converge across 150°.
    pp.runopp(net, numba=False)
    pp.create_poly_cost(net, idle, "gen", 1)
    assert gridsolve.solve(net).objective == pytest.approx(net.res_cost, rel=1e-4)


def test_what_is_not_carried_over_is_named():
    net = with_switched_parts()
    pp.create_svc(net, 3, 1, -10, 1.0, 140)
    pp.create_load(net, 3, 1, const_z_p_percent=50)
    pp.create_impedance(net, 3, 12, 0.1, 0.1, 10, rtf_pu=0.2)
    pp.control.ContinuousTapControl(net, 0, 1.0)
    pp.create_load(net, pp.create_bus(net, 20, index=40), 0.7)
    pp.create_poly_cost(net, 0, "ext_grid", 1)
    pp.create_sgen(net, 3, 1, controllable=True)
    said = "\n".join(gridsolve.solve(net, problem="pf").warnings)
    for part in (
        "svc 0",
        "controller 0",
        "voltage dependence of load 1",
        "asymmetric impedance",
        "merge buses: 5 into 12",
        "iron losses",
        "0.7 MW of load at bus 40",
        "the costs",
    ):
        assert part in said


def test_a_network_that_pandapower_refuses():
    net = feeder()
    net.ext_grid.in_service = False
    with pytest.raises(InputError, match=r"pandapower cannot convert.*No reference bus"):
        gridsolve.load(net)


def test_a_fixed_voltage_stays_fixed():
    buses = gridsolve.load(with_costs()[0]).network.buses
    assert buses.vm_min_pu[0] == buses.vm_max_pu[0] == 1.02

import itertools
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridsolve
from gridsolve import InputError, Network
from gridsolve.network import Branches, Buses, DcLines, Generators
from gridsolve.plugin import Run
from gridsolve.problems.fuzzy_pf import FuzzyGenerator, FuzzyLoad, FuzzyPowerFlow, Spread
from gridsolve.testing import networks
from gridsolve_plugins.fuzzy_pf import spreading
from gridsolve_plugins.fuzzy_pf.flows import Flows

AC_SOLVERS = "multilinear", "linear", "exact"
SOME = Spread(core_percent=5, support_percent=10)


def corners(solution):
    assert solution.solved, solution.message
    return solution.instance.outputs.pack(solution.tables, solution.summary, 4)


def real_flow(problem, values, solver="newton"):
    """The outputs of an ordinary power flow, by none of the fuzzy solvers' code."""
    options = {"tolerance": 1e-11} if solver == "newton" else {}
    flow = gridsolve.solve(problem.crisp(values), solver=solver, options=options)
    assert flow.solved
    return problem.examine(values, flow.tables, flow.model)[0]


def ring(load_mw=(0, 30, 30), **ratings):
    """Branch 2 joins two like loads, so its flow can take either direction."""
    return Network(
        buses=Buses(id=[1, 2, 3], type=[3, 1, 1], load_mw=load_mw, vm_min_pu=0.98),
        generators=Generators(bus=[1]),
        branches=Branches(from_bus=[1, 2, 1], to_bus=[2, 3, 3], r_pu=0.05, x_pu=0.1, **ratings),
    )


def two_bus(*load_mw):
    return gridsolve.load("two-bus", settings={"fuzzy_load.0.p_mw": list(load_mw)})


@pytest.fixture(scope="module")
def varied():
    """Two islands and a dead bus, a DC line, shunts, a phase shifter and units that share a bus."""
    network = Network(
        buses=Buses(
            id=[9, 4, 7, 2, 30, 31, 50],
            type=[3, 2, 1, 1, 3, 1, 1],
            load_mw=[5, 20, 30, 25, 0, 15, 3],
            load_mvar=[1, 5, 10, -5, 0, 4, 1],
            shunt_mw=[0, 1, 2, 0, 0, 0, 0],
            shunt_mvar=[3, 5, 0, 0, 0, 0, 0],
        ),
        generators=Generators(
            bus=[9, 4, 4, 7, 9, 30, 2],
            p_mw=[0, 10, 15, 8, 6, 0, 9],
            q_mvar=2,
            q_min_mvar=[-40, -10, -30, -5, -20, -np.inf, -1],
            q_max_mvar=[40, 30, 20, 5, 10, np.inf, 1],
            in_service=[True] * 6 + [False],
        ),
        branches=Branches(
            from_bus=[9, 4, 7, 9, 30, 2],
            to_bus=[4, 7, 2, 2, 31, 50],
            r_pu=0.02,
            x_pu=0.12,
            b_pu=0.03,
            tap=[1, 0.97, 1, 1, 1, 1],
            shift_deg=[0, 2, 0, 0, 0, 0],
            rate_mva=[50, np.inf, 40, 60, 20, 10],
            in_service=[True] * 5 + [False],
        ),
        dc_lines=DcLines(from_bus=[2], to_bus=[31], p_mw=5, loss_share=0.02),
    )
    return FuzzyPowerFlow(network, all_loads=SOME, all_generators=SOME)


def test_sensitivities_and_gradients_are_the_finite_differences(varied):
    flows = Flows.of(varied, Run())
    flow = flows.solve(varied.inputs.value.cut(0.5).upper)
    steps = 1e-3 * np.eye(len(varied.inputs))
    slopes = [flows.solve(flow.values + h).raw - flows.solve(flow.values - h).raw for h in steps]
    known = np.flatnonzero(~np.isnan(flow.raw))
    expected = pytest.approx(np.transpose(slopes)[known] / 2e-3, abs=1e-7)
    assert flows.sensitivity(flow)(np.arange(len(steps)))[known] == expected
    assert flows.gradients(known)(flow) == expected


@pytest.mark.parametrize("participation", ["slack", [1, 2, 0, 0, 0, 1, 0]])
def test_solvers_agree_on_a_network_with_everything(varied, participation):
    problem = attrs.evolve(varied, participation=participation)
    multilinear, linear, exact = (corners(gridsolve.solve(problem, solver=s)) for s in AC_SOLVERS)
    unit = problem.outputs.per_unit[:, None]
    smooth = ~np.strings.endswith(problem.outputs.names, "percent")
    for found in (multilinear, linear):
        assert (found / unit)[smooth] == pytest.approx(
            (exact / unit)[smooth], abs=1e-3, nan_ok=True
        )


def test_dc_bounds_are_those_of_the_dc_power_flows_at_all_corners(varied):
    loads = [FuzzyLoad(bus=bus, p_mw=[0, 10, 12, 30]) for bus in (9, 7, 31)]
    unit = FuzzyGenerator(generator=3, p_mw=[5, 20, 25])
    problem = FuzzyPowerFlow(varied.network, fuzzy_load=loads, fuzzy_generator=[unit])
    ends = problem.inputs.value.corners[:, [0, 3]]
    flows = np.array([real_flow(problem, np.array(v), "dc") for v in itertools.product(*ends)])
    found = corners(gridsolve.solve(problem, solver="dc"))
    linear = ~np.strings.endswith(problem.outputs.names, "percent")
    assert found[linear, 0] == pytest.approx(flows.min(axis=0)[linear], abs=1e-9, nan_ok=True)
    assert found[:, 3] == pytest.approx(flows.max(axis=0), abs=1e-9, nan_ok=True)


@settings(max_examples=8)
@given(networks(max_buses=8))
def test_crisp_inputs_give_the_ordinary_power_flow(network):
    problem = FuzzyPowerFlow(network, all_loads=Spread(support_percent=0))
    for solver in (*AC_SOLVERS, "dc"):
        fuzzy = gridsolve.solve(problem, solver=solver)
        crisp = gridsolve.solve(network, "pf", "dc" if solver == "dc" else "newton")
        assert fuzzy.solved
        assert fuzzy.summary["losses_mw"] == pytest.approx(
            [crisp.summary["losses_mw"]] * 4, abs=1e-5
        )
        for table in ("bus", "generator", "branch"):
            for name, column in crisp.tables[table].items():
                found = fuzzy.tables[table][name].T
                expected = np.broadcast_to(column, found.shape)
                assert found == pytest.approx(expected, abs=1e-5, nan_ok=True)


@settings(max_examples=8)
@given(networks(max_buses=10), st.integers(1, 20))
def test_linearised_cuts_nest_and_grow_with_the_inputs(network, percent):
    narrow, wide = (
        FuzzyPowerFlow(network, all_loads=Spread(core_percent=p / 2, support_percent=p))
        for p in (percent, 2 * percent)
    )
    for solver in ("linear", "dc"):
        inner, outer = (corners(gridsolve.solve(each, solver=solver)) for each in (narrow, wide))
        assert not np.any(np.diff(inner) < 0)
        # The wide problem's core is the narrow one's support.
        assert outer[:, 1:3] == pytest.approx(inner[:, [0, 3]], abs=1e-6, nan_ok=True)


@settings(max_examples=4)
@given(networks(min_buses=3, max_buses=6), st.integers(0, 2**16))
def test_no_sampled_power_flow_falls_outside_exact_cuts_and_they_nest(network, seed):
    wide = Spread(core_percent=10, support_percent=30)
    problem = FuzzyPowerFlow(network, all_loads=wide, all_generators=wide)
    solution = gridsolve.solve(problem, solver="exact", options={"alphas": [0.5]})
    assert_holds_samples(solution, np.random.default_rng(seed), 4)


def assert_holds_samples(solution, rng, count):
    assert solution.solved, solution.message
    problem, cut = solution.instance, solution.tables["cut"]
    alphas = np.unique(cut["alpha"])
    lower, upper = (cut[end].reshape(-1, len(alphas)).T for end in ("lower", "upper"))
    assert np.all(np.diff(lower, axis=0) >= -1e-9)
    assert np.all(np.diff(upper, axis=0) <= 1e-9)
    outputs = problem.outputs.find(cut["output"][:: len(alphas)])
    for level, alpha in enumerate(alphas):
        box = problem.inputs.value.cut(alpha)
        shares = rng.random((count, len(problem.inputs)))
        for share in (*shares, *shares.round()):
            found = real_flow(problem, box.lower + share * box.width)[outputs]
            assert np.all((lower[level] - 1e-6 <= found) & (found <= upper[level] + 1e-6))


def test_ieee30_holds_its_samples_and_multilinear_is_nearer_to_it_than_linear():
    chosen = ["slack_mw", "losses_mw", "bus.30.vm_pu", "bus.30.va_deg", "generator.q_mvar"]
    exact = gridsolve.solve("ieee30-fuzzy", solver="exact", options={"outputs": chosen})
    assert_holds_samples(exact, np.random.default_rng(0), 5)
    multilinear, linear = (
        np.nanmax(abs(corners(gridsolve.solve("ieee30-fuzzy", solver=s)) - corners(exact)))
        for s in ("multilinear", "linear")
    )
    assert multilinear < linear / 4
    assert np.isnan(exact.tables["bus"]["vm_pu"][:-1]).all()
    assert exact.summary["generation_mw"] is exact.summary["exceeded_limits"] is None


def test_exact_finds_the_least_loss_inside_and_the_greatest_beyond_the_turn():
    # The central flow runs from bus 2 to bus 3, and the heaviest one the other way.
    loads = [FuzzyLoad(bus=2, p_mw=[20, 24, 26, 90]), FuzzyLoad(bus=3, p_mw=[28, 30, 35])]
    loads += [FuzzyLoad(bus=1, p_mw=[0, 0, 1], q_mvar=[0, 0, 1])]
    problem = FuzzyPowerFlow(ring(), fuzzy_load=loads)
    loss = gridsolve.solve(problem, solver="exact").tables["branch"]["loss_mw"][1]
    heaviest = gridsolve.solve(ring((0, 90, 28)), "pf").tables["branch"]
    assert loss[0] == pytest.approx(0, abs=1e-7)
    assert loss[3] == pytest.approx(heaviest["p_from_mw"][1] + heaviest["p_to_mw"][1])
    assert loss[1] > 1e-4


def test_exact_finds_the_far_peak_without_trying_all_corners(monkeypatch):
    loads = [FuzzyLoad(bus=2, p_mw=[20, 24, 26, 90]), FuzzyLoad(bus=3, p_mw=[10, 30, 80])]
    problem, options = FuzzyPowerFlow(ring(), fuzzy_load=loads), {"outputs": ["branch.2.loss_mw"]}
    expected = corners(gridsolve.solve(problem, solver="exact", options=options))
    monkeypatch.setattr("gridsolve_plugins.fuzzy_pf.exact._first_flows", lambda *_: [])
    monkeypatch.setattr("gridsolve_plugins.fuzzy_pf.exact.try_extremes", lambda *_: [])
    found = corners(gridsolve.solve(problem, solver="exact", options=options))
    assert found == pytest.approx(expected, abs=1e-7, nan_ok=True)


def test_exact_finds_a_loss_that_is_flat_at_the_centre_and_at_the_whole_corners(monkeypatch):
    monkeypatch.setattr("gridsolve_plugins.fuzzy_pf.exact._MOST_INPUTS_FOR_ALL_CORNERS", 0)
    monkeypatch.setattr("gridsolve_plugins.fuzzy_pf.exact.try_extremes", lambda *_: [])
    problem = FuzzyPowerFlow(ring(), all_loads=SOME)
    found = gridsolve.solve(problem, solver="exact", options={"outputs": "branch.2.loss_mw"})
    most = real_flow(problem, np.array([27, 33]))[problem.outputs.find(["branch.2.loss_mw"])]
    assert found.tables["branch"]["loss_mw"][1, 3] == pytest.approx(most[0], abs=1e-7)


def test_exact_cuts_of_the_two_bus_line_follow_the_arcsine():
    options = {"alphas": [0.25, 0.5], "outputs": ["bus.2.va_deg"]}
    tables = gridsolve.solve("two-bus", solver="exact", options=options).tables
    cut = tables["cut"]
    assert cut["alpha"].tolist() == [0, 0.25, 0.5, 1]
    heaviest = tables["witness"]["inputs"][cut["lower_witness"], 0]
    assert heaviest == pytest.approx([20, 18.75, 17.5, 15])
    assert cut["lower"] == pytest.approx(-np.degrees(np.arcsin(heaviest / 50)))


def test_exact_gives_the_same_on_an_executor():
    options = {"outputs": ["branch.loss_mw"]}
    alone = gridsolve.solve("cemar16", solver="exact", options=options)
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as executor:
        shared = gridsolve.solve("cemar16", solver="exact", options=options, executor=executor)
    np.testing.assert_array_equal(corners(shared), corners(alone))
    assert shared.summary["power_flows"] == alone.summary["power_flows"]


@pytest.mark.parametrize(
    ("solver", "load", "angles"),
    [
        ("linear", (35, 40, 45, 50), [-74.526, -63.650, -52.773, -41.897]),
        ("multilinear", (35, 40, 45, 50), [-80.830, -65.751, -53.678, -44.612]),
        ("multilinear", (20, 25, 30, 35), [-44.377, -37.037, -30.111, -23.600]),
    ],
)
def test_published_angles_under_heavy_load(solver, load, angles):
    found = gridsolve.solve(two_bus(*load), solver=solver).tables["bus"]["va_deg"][1]
    assert found == pytest.approx(angles, abs=1e-3)


def test_more_pieces_approach_the_exact_angles():
    load = np.array([20, 25, 40, 48])
    exact = -np.degrees(np.arcsin(load[::-1] / 50))
    solutions = [gridsolve.solve(two_bus(*load), options={"pieces": n}) for n in (2, 8, 32)]
    errors = [abs(each.tables["bus"]["va_deg"][1] - exact).max() for each in solutions]
    assert errors[2] < errors[1] / 8 < errors[0] / 32
    assert np.degrees(solutions[0].summary["corner_miss_pu"]) >= errors[0] - 1e-6


def test_a_rough_linearisation_says_so():
    assert "is rough" in gridsolve.solve(two_bus(35, 40, 45, 50), solver="linear").message
    assert gridsolve.solve("cemar16").message == ""


def test_a_fuzzy_load_and_the_opposite_fuzzy_output_give_the_same_voltages():
    study = gridsolve.load("cemar16", settings={"load_scale": 2})
    first, second = study.fuzzy_generator
    as_load = FuzzyLoad(bus=16, p_mw=11 + 4 - second.p_mw, q_mvar=4.4 + 1.6 - second.q_mvar)
    mixed = attrs.evolve(study, fuzzy_generator=[first], fuzzy_load=[as_load])
    expected = gridsolve.solve(study).tables["bus"]["vm_pu"]
    assert gridsolve.solve(mixed).tables["bus"]["vm_pu"] == pytest.approx(expected, abs=1e-8)


def test_the_size_of_the_blocks_does_not_matter(varied, monkeypatch):
    whole = corners(gridsolve.solve(varied))
    monkeypatch.setattr(spreading, "_BLOCK_ENTRIES", 3 * len(varied.outputs))
    assert corners(gridsolve.solve(varied)) == pytest.approx(whole, abs=1e-10, nan_ok=True)


@pytest.mark.parametrize("solver", AC_SOLVERS)
@pytest.mark.parametrize(("load", "possibility"), [((30, 40, 45, 65), 0.75), ((5, 10, 52, 53), 1)])
def test_a_collapse_is_named_and_gives_no_numbers(solver, load, possibility):
    solution = gridsolve.solve(two_bus(*load), solver=solver)
    assert solution.status == "not_converged"
    assert "no AC power-flow solution" in solution.message
    assert f"load_mw of bus 2 at {load[3] if possibility < 1 else load[2]}" in solution.message
    assert solution.summary == {"collapse_possibility": pytest.approx(possibility, abs=2e-3)}
    assert list(solution.tables) == ["collapse"]


@pytest.mark.parametrize("solver", AC_SOLVERS)
def test_a_collapse_is_found_where_only_a_mixed_corner_has_it(solver):
    # A series capacitor in the loop makes it weakest when one bus takes what the other gives.
    network = Network(
        buses=Buses(id=[1, 2, 3], type=[3, 2, 2]),
        generators=Generators(bus=[1, 2, 3]),
        branches=Branches(from_bus=[1, 1, 2], to_bus=[2, 3, 3], x_pu=[2, 2, -2.6]),
    )
    loads = [FuzzyLoad(bus=2, p_mw=[-30, 0, 30]), FuzzyLoad(bus=3, p_mw=[-10, 0, 10])]
    solution = gridsolve.solve(FuzzyPowerFlow(network, fuzzy_load=loads), solver=solver)
    assert solution.status == "not_converged"
    assert sorted(solution.tables["collapse"]["end"]) == ["high", "low"]


def test_a_large_corner_is_named_by_its_kinds():
    solution = gridsolve.solve("ieee30-fuzzy", settings={"load_scale": 2.8})
    assert "every fuzzy active load high, every fuzzy reactive load high" in solution.message


def test_dc_casts_doubt_on_its_figures_past_collapse():
    solution = gridsolve.solve(two_bus(30, 40, 45, 65), solver="dc")
    assert solution.solved
    assert "in doubt" in solution.message
    assert solution.summary["collapse_possibility"] == pytest.approx(0.75, abs=2e-3)
    assert "at the centre" in gridsolve.solve(two_bus(55, 60, 65), solver="dc").message


@pytest.mark.parametrize("solver", AC_SOLVERS)
def test_a_centre_without_a_solution(solver):
    solution = gridsolve.solve(two_bus(55, 60, 65), solver=solver)
    assert solution.status == "not_converged"
    assert "at the centre" in solution.message


@pytest.mark.parametrize("solver", [*AC_SOLVERS, "dc"])
def test_a_cancelled_solve_stops(solver):
    def before_the_fuzzy_work(progress):
        return progress.task in ("newton", "dc")

    solution = gridsolve.solve("cemar16", solver=solver, progress=before_the_fuzzy_work)
    assert (solution.status, solution.message) == ("not_converged", "cancelled")


@pytest.mark.parametrize("solver", [*AC_SOLVERS, "dc"])
def test_an_overload_against_the_central_direction_is_seen(solver):
    loads = [FuzzyLoad(bus=2, p_mw=[20, 24, 26, 90])]
    problem = FuzzyPowerFlow(ring(rate_mva=[np.inf, 15, np.inf]), fuzzy_load=loads)
    branch = gridsolve.solve(problem, solver=solver).tables["branch"]
    # A third of the difference of the loads takes branch 2: 15 MW when bus 2 takes 75.
    assert branch["possibility_rate_to"] == pytest.approx([0, 15 / 64, 0], abs=0.025)
    assert branch["loading_percent"][1, 0] < 0.01
    assert np.all(branch["loss_mw"] >= 0)


@pytest.mark.parametrize(
    ("solver", "options", "cause"),
    [
        ("multilinear", {"pieces": 3}, "even number"),
        ("exact", {"outputs": 3}, "list of names"),
        ("exact", {"alphas": [1.5]}, "from 0 to 1"),
        ("exact", {"outputs": "slack_mw,bus.vm"}, "did you mean 'bus.vm_pu'"),
        ("exact", {"outputs": ["branch.loading_to_percent"]}, "no value"),
    ],
)
def test_bad_options_are_named(solver, options, cause):
    with pytest.raises(InputError, match=cause):
        gridsolve.solve("two-bus", solver=solver, options=options)

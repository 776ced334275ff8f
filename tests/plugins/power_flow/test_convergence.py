"""Starts good and bad, and what a power flow says when there is no solution."""

import attrs
import numpy as np
import pytest
from pytest import approx

import gridsolve
from gridsolve import Network
from gridsolve.network import Branches, Buses, Generators
from gridsolve.problems.pf import PowerFlow
from tests.benchmarks.harness import matpower_case


def with_voltages(network, vm_pu, va_deg):
    return PowerFlow(
        attrs.evolve(network, buses=attrs.evolve(network.buses, vm_pu=vm_pu, va_deg=va_deg))
    )


def two_buses(load_mw, p_mw=0.0, **branch):
    return Network(
        buses=Buses(id=[1, 7], type=[3, 1], load_mw=[0, load_mw]),
        generators=Generators(bus=[1], p_mw=p_mw),
        branches=Branches(**{"from_bus": [1], "to_bus": [7], "x_pu": 0.5} | branch),
    )


# From flat voltages, Newton diverges on the first and finds a spurious solution of the second.
@pytest.mark.parametrize(
    ("case", "losses"), [("case1888rte", 980.73314), ("case2848rte", 607.43285)]
)
def test_a_flat_start_reaches_the_usual_solution(case, losses):
    network = gridsolve.load(matpower_case(case), "pf").network
    solution = gridsolve.solve(with_voltages(network, 1.0, 0.0))
    assert solution.summary["losses_mw"] == approx(losses, rel=1e-7)


@pytest.mark.parametrize(("vm_pu", "spread"), [(0.0, 0), (0.2, 0), (1.0, 180), (230.0, 0)])
def test_nonsense_voltages_in_the_file_do_no_harm(vm_pu, spread):
    network = gridsolve.load("ieee118", "pf").network
    angles = np.random.default_rng(1).uniform(-spread, spread, 118)
    solution = gridsolve.solve(with_voltages(network, vm_pu, angles))
    assert solution.summary["losses_mw"] == approx(132.86287)


def test_a_transformer_that_shifts_by_150_degrees():
    bus = gridsolve.solve(two_buses(50, shift_deg=150)).tables["bus"]
    assert bus["va_deg"][1] == approx(-165)
    assert bus["vm_pu"][1] == approx(np.cos(np.radians(15)))


@pytest.mark.parametrize(
    ("shift_deg", "va_deg"), [(30, -60), (90, -120), (140, -170), (180, 150), (-150, 120), (330, 0)]
)
def test_a_unit_behind_a_large_phase_shift(shift_deg, va_deg):
    network = attrs.evolve(
        two_buses(0, shift_deg=shift_deg),
        buses=Buses(id=[1, 7], type=[3, 2], load_mw=[0, 100]),
        generators=Generators(bus=[1, 7]),
    )
    assert gridsolve.solve(network).tables["bus"]["va_deg"][1] == approx(va_deg, abs=1e-6)


@pytest.mark.parametrize(
    ("shift_deg", "slack_deg", "limits", "exceeding"),
    [
        (0, -170, (-20, 20), []),
        (0, 550, (-10, 10), [15]),
        (330, 0, (-20, 20), []),
        (330, 0, (320, 350), []),
        (330, 0, (320, 340), [345]),
        (330, 0, (-10, 10), [-15]),
    ],
)
def test_whole_turns_break_no_angle_limit(shift_deg, slack_deg, limits, exceeding):
    network = two_buses(50, shift_deg=shift_deg, angle_min_deg=limits[0], angle_max_deg=limits[1])
    solution = gridsolve.solve(with_voltages(network, 1.0, slack_deg))
    assert solution.solved
    assert abs(solution.tables["bus"]["va_deg"]).max() <= 180
    exceeded = solution.tables["exceeded"]
    assert exceeded["value"][exceeded["unit"] == "deg"] == approx(exceeding)


def test_a_branch_of_next_to_no_impedance_does_not_stall_it():
    assert gridsolve.solve(matpower_case("case16am"), "pf").solved


def test_a_warm_start_saves_steps_and_changes_nothing():
    workspace, heavier = gridsolve.Workspace(), {"load_scale": 1.001}
    start = gridsolve.solve("ieee300", "pf", workspace=workspace)
    cold = gridsolve.solve("ieee300", "pf", settings=heavier)
    warm = gridsolve.solve("ieee300", "pf", settings=heavier, start=start, workspace=workspace)
    assert warm.iterations < cold.iterations
    assert warm.summary == approx(cold.summary, abs=1e-4)


@pytest.mark.parametrize(("case", "solver"), [("ieee14", "newton"), ("ieee30", "dc")])
def test_a_start_that_does_not_fit_is_ignored(case, solver):
    start = gridsolve.solve(case, "pf", solver)
    assert gridsolve.solve("ieee30", "pf", start=start).summary["losses_mw"] == approx(17.556948)


@pytest.mark.parametrize("p_mw", [0, 150, 1000])
@pytest.mark.parametrize("load_mw", [101, 250, 1e5])
def test_divergence_gives_the_nose_of_the_curve(load_mw, p_mw):
    # A lossless line carries at most V²/2x = 100 MW, and the voltage is then 1/√2.
    solution = gridsolve.solve(two_buses(load_mw, p_mw))
    assert solution.status == "not_converged"
    assert solution.summary["loadability"] == approx(100 / load_mw, rel=1e-3)
    assert 99.9 < solution.summary["max_load_mw"] <= 100.00001
    assert solution.summary["weakest_bus"] == 7
    assert solution.summary["weakest_vm_pu"] == approx(0.5**0.5, abs=0.02)


@pytest.mark.parametrize("q_limits", [False, True])
def test_the_share_carried_is_a_load_scale(q_limits):
    def solve(scale):
        return gridsolve.solve("ieee14", "pf", settings={"load_scale": scale, "q_limits": q_limits})

    limit = 5 * solve(5).summary["loadability"]
    assert solve(0.999 * limit).solved
    assert not solve(1.002 * limit).solved


def test_divergence_on_the_command_line(cli):
    outcome = cli("solve", "ieee14", "--problem", "pf", "--set", "load_scale=5")
    assert outcome.status == 1
    assert "could carry 80% of the load" in outcome.out


def test_a_network_without_any_solution_says_so():
    solution = gridsolve.solve(two_buses(10, from_bus=[1, 1], to_bus=[7, 7], x_pu=[0.5, -0.5]))
    assert solution.status == "not_converged"


def test_too_few_iterations_are_not_taken_for_collapse():
    solution = gridsolve.solve("ieee118", "pf", options={"max_iterations": 1})
    assert solution.status == "not_converged"
    assert "max_iterations" in solution.message


@pytest.mark.parametrize("solver", ["newton", "dc"])
def test_it_can_be_cancelled(solver):
    solution = gridsolve.solve("ieee118", "pf", solver, progress=lambda _: False)
    assert (solution.status, solution.message) == ("not_converged", "cancelled")

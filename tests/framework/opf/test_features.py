import attrs
import numpy as np
import pytest

import gridsolve
from gridsolve import InputError
from gridsolve.curves import Costs
from gridsolve.network import Branches, Buses, Generators
from gridsolve.problems.opf import Opf
from tests.framework.opf.featured import changed, featured, featured_network, solved


def one_bus(cost, load_mw=100, **units):
    generators = Generators(bus=[7] * len(cost), cost=cost, **units)
    none = Branches(from_bus=[], to_bus=[], x_pu=[])
    return gridsolve.Network(
        buses=Buses(id=[7], type=3, load_mw=load_mw), generators=generators, branches=none
    )


def test_a_tap_key_that_moves_nothing_gives_a_warning():
    network = gridsolve.load("ieee14").network
    assert Opf(network, tap_step=0.01).warnings() == (
        "key 'tap_step' has no effect: no tap has a range",
    )
    assert Opf(network, tap_step=0.01, tap_range=(0.9, 1.1)).warnings() == ()
    nominal = attrs.evolve(network, branches=attrs.evolve(network.branches, tap=1.0))
    assert Opf(nominal, tap_range=(0.9, 1.1)).warnings() == (
        "key 'tap_range' has no effect: no tap in service is off 1",
    )


@pytest.mark.parametrize("name", ["settings", "options", "start", "progress", "workspace"])
def test_an_argument_of_the_wrong_type_is_bad_input(name):
    with pytest.raises(InputError, match=rf"^{name} must be a \w+, not 'result.json'"):
        gridsolve.solve("ieee14", **{name: "result.json"})


def test_an_objective_for_a_network_without_costs_points_to_the_opf():
    network = gridsolve.load("ieee14").network
    free = attrs.evolve(network, generators=attrs.evolve(network.generators, cost=None))
    with pytest.raises(InputError, match=r"this problem is pf; --problem .*\bopf\b.* has that key"):
        gridsolve.solve(free, settings={"objective": "losses"})


def test_cubic_and_piecewise_costs_mix():
    # The cubic's slope 0.003·P² meets the second piece's 10.8 at P = 60.
    cost = Costs(
        polynomial=[[5, 0, 0, 0.001], [0, 0, 0, 0]],
        points_mw=[[np.nan] * 3, [0, 20, 80]],
        points_cost=[[np.nan] * 3, [0, 100, 748]],
    )
    solution = solved(Opf(one_bus(cost, p_max_mw=80)))
    np.testing.assert_allclose(solution.tables["generator"]["p_mw"], [60, 40], atol=1e-4)
    assert solution.objective == pytest.approx(5 + 216 + 100 + 216)
    assert solution.tables["bus"]["price"] == pytest.approx([10.8])


def test_free_power_and_absent_limits_solve():
    solution = solved(Opf(one_bus(Costs(polynomial=[[0, 0], [0, 0]]), p_min_mw=-np.inf)))
    assert solution.objective == 0
    assert solution.summary["generation_mw"] == pytest.approx(100)


def test_nonconvex_curve_is_declined_by_name():
    cost = Costs(points_mw=[[0, 50, 200]], points_cost=[[0, 1000, 1100]])
    with pytest.raises(InputError, match=r"generator 1 \(bus 7\) is not convex"):
        gridsolve.solve(one_bus(cost))


@pytest.mark.parametrize("solver", ["blm", "ipopt"])
@pytest.mark.parametrize("objective", ["cost", "losses", "emission"])
def test_every_smooth_solver_gets_every_feature(solver, objective):
    problem = featured(objective=objective, flow_limit="current", emission_cap={"nox": 190})
    solution = gridsolve.solve(problem, solver=solver)
    assert solution.solved
    assert solution.objective == pytest.approx(solved(problem).objective, rel=1e-5)


def test_reactive_and_dc_line_costs_count():
    solution = solved(featured())
    q, sent = solution.tables["generator"]["q_mvar"], solution.tables["dc_line"]["p_from_mw"][0]
    assert solution.summary["reactive_cost"] == pytest.approx((0.1 * q + 0.01 * q**2).sum())
    assert solution.summary["dc_line_cost"] == pytest.approx(0.5 * sent + 0.01 * sent**2)
    assert solution.tables["dc_line"]["p_to_mw"][0] == pytest.approx(0.98 * sent - 0.2)
    parts = solution.summary["reactive_cost"] + solution.summary["dc_line_cost"]
    assert solution.objective == pytest.approx(solution.tables["generator"]["cost"].sum() + parts)


def test_dispatchable_load_keeps_its_power_factor():
    units = solved(featured()).tables["generator"]
    assert -20 < units["p_mw"][5] < -1
    assert units["q_mvar"][5] == pytest.approx(units["p_mw"][5] / 4)


def test_current_rating_scales_with_the_voltage():
    problem = changed(featured(flow_limit="current"), "branches", 0, rate_mva=80)
    tables = solved(problem).tables
    line, vm = tables["branch"], tables["bus"]["vm_pu"][0]
    assert vm > 1.01
    assert np.hypot(line["p_from_mw"][0], line["q_from_mvar"][0]) == pytest.approx(
        80 * vm, rel=1e-4
    )
    assert line["loading_percent"][0] == pytest.approx(100, rel=1e-4)


def test_losses_need_no_costs():
    network = gridsolve.load("ieee30").network
    bare = attrs.evolve(network, generators=attrs.evolve(network.generators, cost=None))
    solution = gridsolve.solve(bare, "opf", settings={"objective": "losses"})
    assert solution.objective == solution.summary["losses_mw"]
    assert solution.objective < gridsolve.solve(network).summary["losses_mw"] / 2
    with pytest.raises(InputError, match="no generator costs"):
        gridsolve.solve(bare, "opf")


def test_chosen_taps_give_the_same_optimum_when_fixed():
    free = solved(featured())
    network, tap = featured_network(), free.tables["branch"]["tap"]
    fixed = attrs.evolve(network, branches=attrs.evolve(network.branches, tap=tap))
    assert solved(Opf(fixed, variable_taps=False)).objective == pytest.approx(free.objective)
    assert np.flatnonzero(tap != network.branches.tap).tolist() == [7, 9]
    assert solved(featured(variable_taps=False)).objective > free.objective + 0.01


def test_stepped_taps_report_what_rounding_cost():
    relaxed, stepped = (solved(featured(tap_step=step)) for step in (None, 0.02))
    steps = (stepped.tables["branch"]["tap"][[7, 9]] - [0.9, 0.99]) / 0.02
    np.testing.assert_allclose(steps, np.round(steps), atol=1e-9)
    assert stepped.summary["relaxed_objective"] == pytest.approx(relaxed.objective)
    assert stepped.summary["rounding_cost"] == pytest.approx(
        stepped.objective - relaxed.objective, abs=1e-4
    )
    assert stepped.summary["rounding_cost"] > 0
    assert gridsolve.check(stepped.instance, relaxed).worst.startswith("tap_step")


def feeder(vm_min, vm_max):
    """Without load the far voltage is 1/tap, and a shunt that wastes power wants it low."""
    return gridsolve.Network(
        buses=Buses(
            id=[1, 2], type=[3, 1], shunt_mw=[0, 1], vm_min_pu=[1, vm_min], vm_max_pu=[1, vm_max]
        ),
        generators=Generators(bus=[1], cost=Costs(polynomial=[[0, 100]])),
        branches=Branches(from_bus=[1], to_bus=[2], x_pu=0.01, tap_min=0.9, tap_max=1.1),
    )


def test_tap_takes_the_farther_step_if_the_nearer_has_no_solution():
    solution = solved(Opf(feeder(0.96, 1.04), tap_step=0.05))
    assert solution.tables["branch"]["tap"] == pytest.approx([1.0])


def test_steps_that_all_miss_are_not_solved():
    solution = gridsolve.solve(Opf(feeder(0.96, 0.99), tap_step=0.05))
    assert solution.status == "not_converged"
    assert "steps" in solution.message


def test_rows_out_of_service_stay_in_the_tables():
    problem = changed(gridsolve.load("ieee14"), "generators", 4, in_service=False)
    tables = solved(changed(problem, "branches", 18, in_service=False)).tables
    assert (tables["generator"]["p_mw"][4], tables["generator"]["cost"][4]) == (0, 0)
    assert (len(tables["branch"]["p_to_mw"]), tables["branch"]["p_to_mw"][18]) == (20, 0)


def test_cut_off_load_is_infeasible():
    problem = gridsolve.load("ieee14")
    for row in (16, 19):
        problem = changed(problem, "branches", row, in_service=False)
    solution = gridsolve.solve(problem)
    assert (solution.status, solution.message) == (
        "infeasible",
        "the load at bus 14 is cut off from all supply",
    )


@pytest.mark.parametrize(
    ("table", "row", "change", "breach"),
    [
        ("buses", 0, {"vm_max_pu": 1.0}, "vm_max at bus 1"),
        ("generators", 0, {"p_max_mw": 50}, "p_max at generator 1"),
        ("generators", 5, {"q_min_mvar": -10}, "power_factor at generator 6"),
        ("branches", 3, {"rate_mva": 5}, "rate_from at branch 4"),
        ("branches", 3, {"p_max_mw": 5}, "p_max at branch 4"),
        ("branches", 3, {"angle_max_deg": 1}, "angle_max at branch 4"),
        ("branches", 9, {"tap_min": 1.2, "tap_max": 1.3}, "tap_min at branch 10"),
        ("dc_lines", 0, {"p_max_mw": 1}, "p_max at DC line 1"),
    ],
)
def test_check_names_the_limit_that_a_point_breaks(table, row, change, breach):
    verdict = gridsolve.check(changed(featured(), table, row, **change), solved(featured()))
    assert not verdict.passed
    assert verdict.worst.startswith(breach)


@pytest.mark.parametrize(
    "keys",
    [{"tap_step": 0}, {"tap_range": [1.1, 0.9]}, {"tap_range": [1.0]}, {"flow_limit": "amps"}],
)
def test_bad_key_is_named(keys):
    with pytest.raises(InputError, match=next(iter(keys))):
        gridsolve.load("ieee14", settings=keys)


@pytest.mark.parametrize("solver", ["log-barrier", "ipopt"])
def test_warm_start_saves_iterations_and_changes_nothing(solver):
    base = gridsolve.solve("ieee118", solver=solver)
    stored = gridsolve.Solution.from_json(base.to_json())
    cold, warm = (
        gridsolve.solve("ieee118", solver=solver, settings={"load_scale": 1.01}, start=start)
        for start in (None, stored)
    )
    assert warm.objective == pytest.approx(cold.objective, rel=1e-7)
    assert warm.iterations <= cold.iterations / 2


@pytest.mark.parametrize(
    ("case", "kind"), [("ieee14", "opf"), ("ieee30", "pf"), ("ieee30", "dcopf")]
)
def test_start_from_another_problem_does_no_harm(case, kind):
    solution = gridsolve.solve("ieee30", start=gridsolve.solve(case, kind))
    assert solution.objective == pytest.approx(8906.143, abs=1e-3)

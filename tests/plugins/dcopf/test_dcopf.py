import csv
from pathlib import Path

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

import gridsolve
from gridsolve import InputError
from gridsolve.curves import Costs
from gridsolve.network import Branches, Buses, Generators, Network
from gridsolve.problems.dcopf import DcOpf
from tests.benchmarks.harness import matpower_case
from tests.plugins.dcopf.grids import both_solvers, changed, emitting, solved, two_buses

with (Path(__file__).parents[2] / "data/matpower-results.csv").open() as file:
    MATPOWER = {row["case"]: row["dcopf_cost"] for row in csv.DictReader(file) if row["dcopf_cost"]}


def outputs(solution):
    return solution.tables["generator"]["p_mw"]


@pytest.mark.parametrize("name", MATPOWER)
def test_cost_matches_matpower(name):
    problem = gridsolve.load(matpower_case(name), "dcopf")
    for solver in ["log-barrier"] + ["highs"] * (problem.why_not_linear() is None):
        assert solved(problem, solver).objective == approx(float(MATPOWER[name]), rel=1e-6)


def test_linear_costs_go_to_highs_and_quadratic_ones_to_log_barrier():
    chosen = {
        name: gridsolve.solve(matpower_case(name), "dcopf").solver
        for name in ("case5", "case30pwl", "case9")
    }
    assert chosen == {"case5": "highs", "case30pwl": "highs", "case9": "log-barrier"}
    with pytest.raises(InputError, match=r"cost of generator 1 \(bus 1\) is curved"):
        gridsolve.solve("ieee14", "dcopf", "highs")


@both_solvers
def test_dc_lines_match_matpowers_own_test(solver):
    path = matpower_case("case9").parents[1] / "lib/t/t_case9_dcline.m"
    network = gridsolve.load(path, "dcopf").network
    network = attrs.evolve(
        network,
        generators=network.generators.with_values(0, p_min_mw=10),
        branches=network.branches.with_values(4, rate_mva=100),
    )
    # The last line is worth 0.27 $/MWh, and the file gives it a cost of 7.3.
    assert solved(DcOpf(network), solver).tables["dc_line"]["p_from_mw"][3] == approx(0, abs=1e-4)
    links = solved(DcOpf(changed(network, "dc_lines", cost=None)), solver).tables["dc_line"]
    assert links["p_from_mw"] == approx([10, 2, 0, 10], abs=1e-4)
    assert links["p_to_mw"] == approx([8.9, 2, 0, 9.5], abs=1e-4)
    assert links["mu_p_min"] == approx([0, 1.8507, 0, 0], abs=1e-3)
    assert links["mu_p_max"] == approx([1.8602, 0, 0, 0.2681], abs=1e-3)


@both_solvers
@pytest.mark.parametrize(
    ("branch", "limit", "price"),
    [
        ({"rate": 60}, "rate_from", 20),
        ({"p_max_mw": 60}, "p_max", 20),
        ({"angle_max_deg": np.degrees(0.06)}, "angle_max", 20 * np.radians(1000)),
        ({"angle_max_deg": np.degrees(0.12) + 5, "shift_deg": 5, "tap": 2}, "angle_max", None),
        ({"rate": 60, "shift_deg": -20, "x_pu": -0.1}, "rate_from", 20),
    ],
)
def test_each_branch_limit_holds_the_cheap_unit_at_60_mw(solver, branch, limit, price):
    solution = solved(DcOpf(two_buses(**branch)), solver)
    assert outputs(solution) == approx([60, 40], abs=1e-4)
    assert solution.tables["bus"]["price"] == approx([10, 30], abs=1e-4)
    assert solution.tables["binding"]["limit"].tolist() == [limit]
    assert price is None or solution.tables["binding"]["price"] == approx([price], rel=1e-5)


@both_solvers
def test_shunts_draw_and_dispatchable_loads_bid(solver):
    network = changed(two_buses(p_max=(150, 0)), "generators", p_min_mw=[0, -80])
    solution = solved(DcOpf(changed(network, "buses", shunt_mw=[5, 0])), solver)
    assert outputs(solution) == approx([150, -45], abs=1e-4)
    assert solution.tables["bus"]["price"] == approx([30, 30], abs=1e-4)


@both_solvers
def test_a_lone_bus_is_a_dispatch(solver):
    network = Network(
        buses=Buses(id=[7], type=[3], load_mw=[250]),
        generators=attrs.evolve(two_buses().generators, bus=[7, 7]),
        branches=Branches(from_bus=[], to_bus=[], x_pu=[]),
    )
    solution = solved(DcOpf(network), solver)
    assert outputs(solution) == approx([200, 50], abs=1e-4)
    assert solution.tables["bus"]["price"] == approx([30], abs=1e-4)


def test_cubic_cost():
    solution = solved(DcOpf(two_buses(prices=((0, 0, 0.001), (12, 0, 0)))))
    assert outputs(solution)[0] == approx(np.sqrt(4000), abs=1e-3)


def test_curve_that_is_not_convex_is_named():
    bent = Costs(points_mw=[[0, 50, 200]] * 2, points_cost=[[0, 500, 2000], [0, 2000, 2100]])
    with pytest.raises(InputError, match=r"generator 2 \(bus 2\) is not convex"):
        gridsolve.solve(DcOpf(changed(two_buses(), "generators", cost=bent)))


def islands(**keys):
    network = Network(
        buses=Buses(id=[1, 2, 3, 4, 9], type=[3, 1, 2, 1, 1], load_mw=[0, 50, 0, 20, 7]),
        generators=Generators(bus=[1, 3], cost=Costs(polynomial=[[0, 10], [0, 30]])),
        branches=Branches(from_bus=[1, 3], to_bus=[2, 4], x_pu=0.1),
    )
    return DcOpf(network, **keys)


@both_solvers
def test_islands_have_their_own_prices_and_cut_off_load_is_shed(solver):
    solution = solved(islands(shed_price=100), solver)
    bus = solution.tables["bus"]
    assert bus["price_energy"] == approx([10, 10, 30, 30, np.nan], nan_ok=True, abs=1e-4)
    assert bus["shed_mw"] == approx([0, 0, 0, 0, 7], abs=1e-4)
    assert solution.tables["shed"]["bus"].tolist() == [9]
    assert solution.objective == approx(500 + 600 + 700)


def test_cut_off_load_is_infeasible_without_shedding():
    solution = gridsolve.solve(islands())
    assert solution.status == "infeasible"
    assert "bus 9 is cut off" in solution.message


@both_solvers
@pytest.mark.parametrize("nox", [(2, 1), (1, 2)])
def test_ties_are_broken_by_the_other_objective(solver, nox):
    cleanest = solved(DcOpf(two_buses(prices=(10, 10), nox=nox)), solver)
    cheapest = solved(DcOpf(two_buses(prices=nox, nox=(3, 3)), objective="emission"), solver)
    for solution in (cleanest, cheapest):
        assert outputs(solution)[np.argmin(nox)] == approx(100, abs=1e-4)


def test_tie_in_emission_is_broken_by_a_quadratic_cost():
    network = two_buses(prices=((0, 1), (0, 3)), nox=(1, 1))
    assert outputs(solved(DcOpf(network, objective="emission"))) == approx([75, 25], abs=1e-3)


@both_solvers
def test_least_emission_sheds_only_what_it_must(solver):
    problem = DcOpf(two_buses(rate=30, p_max=(200, 50)), objective="emission", shed_price=5)
    solution = solved(problem, solver)
    assert solution.summary["shed_mw"] == approx(20, abs=1e-4)
    assert solution.objective == approx(110, abs=1e-3)


@both_solvers
def test_no_price_is_above_that_of_shedding(solver):
    network = changed(two_buses(), "generators", p_min_mw=[0, 20])
    network = changed(network, "buses", shunt_mw=[30, 0])
    solution = solved(DcOpf(network, shed_price=5), solver)
    assert solution.summary["shed_mw"] == approx(100, abs=1e-4)
    assert solution.tables["bus"]["price"] == approx([5, 5])


@both_solvers
def test_several_pollutants(solver):
    network = changed(two_buses(), "generators", emission={"nox": [2, 1], "so2": [1, 4]})
    capped = solved(DcOpf(network, emission_cap={"nox": 170}, emission_price={"so2": 2}), solver)
    assert capped.summary["emission_so2"] == approx(190)
    assert capped.summary["cap_price_nox"] == approx(26)
    assert capped.summary["cost"] == approx(1600)
    assert capped.objective == approx(1600 + 380)
    for pollutant, least in {None: 300, "nox": 100, "so2": 100}.items():
        problem = DcOpf(network, objective="emission", pollutant=pollutant)
        assert solved(problem, solver).objective == approx(least)


@both_solvers
def test_price_parts_by_hand(solver):
    bus = solved(DcOpf(two_buses(rate=60), emission_price={"nox": 4}), solver).tables["bus"]
    assert bus["price"] == approx([18, 34], abs=1e-4)
    assert bus["price_energy"] == approx([10, 10], abs=1e-4)
    assert bus["price_congestion"] == approx([0, 20], abs=1e-4)
    assert bus["price_emission"] == approx([8, 4], abs=1e-4)


def test_emission_part_is_the_charge_on_one_more_mw():
    network = gridsolve.load(matpower_case("case30"), "dcopf").network.with_load_scaled(1.3)
    network = changed(network, "generators", emission={"nox": [1, 2, 0.5, 3, 1.5, 0.2]})
    problem = DcOpf(network, emission_price={"nox": 0.3})
    base = solved(problem)
    assert np.ptp(base.tables["bus"]["price_congestion"]) > 0.01
    for row in (0, 7, 25):
        load = network.buses.load_mw + 0.05 * (np.arange(30) == row)
        more = solved(attrs.evolve(problem, network=changed(network, "buses", load_mw=load)))
        extra = (more.summary["emission_charge"] - base.summary["emission_charge"]) / 0.05
        assert base.tables["bus"]["price_emission"][row] == approx(extra, abs=2e-3)


@settings(max_examples=12)
@given(emitting())
def test_cost_falls_with_a_looser_cap_at_the_caps_price(drawn):
    network, cap = drawn
    tight, middle, loose = (
        solved(DcOpf(network, emission_cap={"nox": cap + step})) for step in (-0.005, 0, 0.005)
    )
    noise = 1e-8 * abs(middle.objective)
    assert loose.objective <= middle.objective + noise <= tight.objective + 2 * noise
    price = middle.summary["cap_price_nox"]
    assert middle.objective - loose.objective - noise <= 0.005 * price
    assert 0.005 * price <= tight.objective - middle.objective + noise


@settings(max_examples=12)
@given(emitting(linear=True))
def test_solvers_agree_and_price_parts_add_up(drawn):
    problem = DcOpf(drawn[0], emission_cap={"nox": drawn[1]})
    simplex, barrier = solved(problem, "highs"), solved(problem, "log-barrier")
    assert barrier.objective == approx(simplex.objective, rel=1e-6)
    bus = simplex.tables["bus"]
    parts = bus["price_energy"] + bus["price_congestion"] + bus["price_emission"]
    assert parts == approx(bus["price"], nan_ok=True)


def test_bus_and_limit_prices_equal_the_change_on_a_new_solve():
    problem = gridsolve.load("garver6", "dcopf")
    base, network, step = solved(problem), problem.network, 0.01

    def change(table, **columns):
        moved = attrs.evolve(problem, network=changed(network, table, **columns))
        return (solved(moved).objective - base.objective) / step

    prices = [change("buses", load_mw=network.buses.load_mw + step * row) for row in np.eye(6)]
    assert base.tables["bus"]["price"] == approx(prices)
    saved = -change("branches", rate_mva=network.branches.rate_mva + step * np.eye(10)[3])
    assert base.tables["branch"]["mu_rate_to"][3] == approx(saved)


@pytest.mark.parametrize("method", ["simplex", "interior-point"])
def test_limits_left_out_of_a_large_program_still_hold(method):
    problem = gridsolve.load("pglib:case1354_pegase", "dcopf")
    solution = solved(problem, "highs", options={"method": method})
    assert len(solution.history["objective"]) > 1
    assert solution.objective == approx(solved(problem, "log-barrier").objective, rel=1e-6)


def test_warm_start_saves_iterations():
    cold = gridsolve.solve("ieee118", "dcopf")
    warm = gridsolve.solve("ieee118", "dcopf", settings={"load_scale": 1.01}, start=cold)
    assert warm.solved
    assert warm.iterations < cold.iterations


def test_objective_without_a_minimum_is_failed():
    network = changed(two_buses(p_max=np.inf), "generators", p_min_mw=-np.inf)
    solution = gridsolve.solve(DcOpf(network))
    assert solution.status == "failed"
    assert "no minimum" in solution.message


@pytest.mark.parametrize(
    ("moves", "worst"),
    [
        ({"shed_mw": [0, 100], "p_mw": [0, 0], "va_deg": [0, 0]}, "stated"),
        ({"shed_mw": [0, 150], "p_mw": [0, -50], "va_deg": [0, 0]}, "p_min"),
        ({"shed_mw": [0, -50], "p_mw": [0, 150], "va_deg": [0, 0]}, "shed at bus 2"),
        ({"p_mw": [100, 0], "va_deg": [0, -np.degrees(0.1)]}, "cap at nox"),
        ({"p_mw": [50, 40]}, "p_balance"),
    ],
)
def test_check_catches_a_wrong_point(moves, worst):
    problem = DcOpf(two_buses(), emission_cap={"nox": 150}, shed_price=1000)
    solution = solved(problem)
    tables = {
        name: {column: moves.get(column, values) for column, values in table.items()}
        for name, table in solution.tables.items()
        if name in ("bus", "generator")
    }
    verdict = gridsolve.check(problem, attrs.evolve(solution, tables=tables))
    assert not verdict.passed
    assert worst in verdict.worst


@pytest.mark.parametrize(
    ("case", "keys", "complaint"),
    [
        ("garver6", {"emission_cap.NOx": 1}, "did you mean 'nox'"),
        ("garver6", {"emission_price.nox": -1}, "emission_price.nox' must be finite"),
        ("garver6", {"emission_cap": 1190}, "'emission_cap': expected a table of keys, not 1190"),
        ("garver6", {"pollutant": "co2"}, "key 'pollutant'"),
        ("garver6", {"shed_price": -1}, "shed_price"),
        ("ieee14", {"objective": "emission"}, "no emission rates"),
        ("ieee14", {"emission_cap.nox": 1}, r"mpc\.emission_nox"),
    ],
)
def test_bad_keys_are_named(case, keys, complaint):
    with pytest.raises(InputError, match=complaint):
        gridsolve.load(case, "dcopf", settings=keys)

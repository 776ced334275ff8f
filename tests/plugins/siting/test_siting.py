"""Siting: the study, the two solvers, and the check. The published answers are registry cases."""

from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import gridsolve
from gridsolve import InputError, Network
from gridsolve.network import Branches, Buses, Generators
from gridsolve.problems.opf import Opf
from gridsolve.problems.siting import NewUnit, Siting
from gridsolve.testing import networks
from gridsolve_plugins.siting.curvature import Curvature

FARM = {"rated_mw": 40, "weibull_k": 2, "weibull_c": 10, "reserve_cost": 50, "penalty_cost": 2}


def site(case, solver=None, options=None, **keys):
    keys = {key.replace("unit_", "unit."): value for key, value in keys.items()}
    return gridsolve.solve(case, "siting", solver, settings=keys, options=options)


def no_worse(after, before):
    assert before.solved
    assert after.solved
    return after.objective <= before.objective + 1e-5 * max(abs(before.objective), 1)


@settings(max_examples=12)
@given(networks(max_buses=6), st.sampled_from(["cost", "losses"]), st.booleans(), st.floats(1, 200))
def test_a_unit_that_may_stay_idle_never_harms(network, objective, redispatch, size):
    unit = NewUnit(p_max_mw=size, c1=30)
    problem = Siting(network, objective=objective, redispatch=redispatch, unit=unit)
    solution = gridsolve.solve(problem, solver="exhaustive")
    assert solution.solved
    noise = 1e-5 * max(abs(solution.objective), 1)
    assert (solution.tables["candidates"]["confirmed_gain"] > -noise).all()


@settings(max_examples=15)
@given(networks(max_buses=8, transformers=True), st.sampled_from(["cost", "losses"]), st.data())
def test_freeing_a_tap_never_harms(network, objective, data):
    row = data.draw(st.sampled_from(np.flatnonzero(network.topology.live_branch).tolist()))
    tap = network.branches.tap[row]
    freed = network.branches.with_values(row, tap_min=0.95 * tap, tap_max=1.05 * tap)
    after = gridsolve.solve(Opf(attrs.evolve(network, branches=freed), objective=objective))
    assert no_worse(after, gridsolve.solve(Opf(network, objective=objective)))


@pytest.mark.parametrize(
    ("case", "buses", "multiplier"),
    [
        ("siting5", [5], 0.8126),
        ("siting14", [10], 0.1539),
        ("siting30", [30], 0.2122),
        ("cesp53", [598, 599], 0.1016),
        ("siting118", [11], 0.2277),
    ],
)
def test_the_published_rule_solves_only_at_the_highest_multiplier(case, buses, multiplier):
    solution = site(case, options={"published": True})
    ranking = solution.tables["candidates"]
    assert ranking["bus"][0] in buses
    assert ranking["multiplier"][0] == approx(multiplier, abs=5e-5)
    assert ranking["predicted_gain"][0] == approx(
        multiplier * solution.instance.unit.p_max_mw, rel=1e-3
    )
    assert (np.diff(ranking["multiplier"]) <= 1e-6).all()
    assert solution.summary["sites_tried"] == 1


@pytest.mark.parametrize("case", ["siting14", "siting30", "siting118"])
def test_the_forecast_alone_finds_the_site_that_the_multiplier_misses(case):
    best = {"siting14": 3, "siting30": 5, "siting118": 40}[case]
    assert site(case, options={"shortlist": 1}).summary["best_bus"] == best


def test_curvature_is_the_change_of_the_prices_on_solving_again():
    problem, options = gridsolve.load("ieee14"), {"tolerance": 1e-10}
    base, step, buses = (
        gridsolve.solve(problem, options=options),
        np.array([0.02, 0.01]),
        problem.network.buses,
    )
    lighter = buses.with_values(
        13, load_mw=buses.load_mw[13] - step[0], load_mvar=buses.load_mvar[13] - step[1]
    )
    network = attrs.evolve(problem.network, buses=lighter)
    after = gridsolve.solve(attrs.evolve(problem, network=network), options=options)
    fall = [base.tables["bus"][name] - after.tables["bus"][name] for name in ("price", "price_q")]
    rigid = Curvature(problem, base.tables, give=1e-8)
    assert rigid.price_fall(13, step) == approx(np.array(fall), rel=0.01, abs=2e-6)


@pytest.mark.parametrize(
    ("case", "unit", "keys"),
    [
        ("ieee14", {"p_max_mw": 10, "c2": 0.5, "c1": 32, "c0": 5}, {}),
        ("ieee14", {"wind": FARM | {"rated_mw": 10}}, {}),
        ("ieee14", {"p_max_mw": 25, "c1": 10, "replace": True}, {"candidates": [3, 6, 8]}),
        ("ieee30-nox", {"p_max_mw": 1, "emission": {"nox": 4}}, {"emission_cap.nox": 530}),
        ("ieee30-nox", {"p_max_mw": 1}, {"objective": "emission", "emission_cap.nox": np.inf}),
    ],
)
def test_the_forecast_counts_what_the_unit_itself_costs_and_emits(case, unit, keys):
    # Free reactive power would run into limits that the forecast does not see.
    unit = unit if "replace" in unit else unit | {"q_min_mvar": 0, "q_max_mvar": 0}
    ranking = site(case, unit=unit, **{"candidates": [5, 7, 14]} | keys).tables["candidates"]
    assert ranking["predicted_gain"] == approx(ranking["confirmed_gain"], rel=0.05)


def test_the_ranking_lists_confirmed_sites_first_and_then_the_forecasts():
    solution = site("siting30")
    ranking, tried = solution.tables["candidates"], solution.summary["sites_tried"]
    assert list(ranking["status"]) == ["solved"] * tried + ["not_tried"] * (30 - tried)
    assert tried < 20
    assert (np.diff(ranking["confirmed_gain"][:tried]) <= 0).all()
    assert (np.diff(ranking["predicted_gain"][tried:]) <= 0).all()
    assert np.isnan(ranking["unit_mw"][tried:]).all()
    assert ranking["objective"][0] == approx(solution.objective)


def test_other_units_are_held_for_losses_unless_redispatched():
    held, free = site("siting14", candidates=[3]), site("siting14", candidates=[3], redispatch=True)
    assert held.tables["generator"]["p_mw"][1:5] == approx(
        held.tables["base_generator"]["p_mw"][1:]
    )
    assert free.objective < held.objective - 0.1


def test_a_replacement_takes_the_row_and_the_reactive_range():
    solution = site("ieee14", unit_p_max_mw=50, unit_replace=True, candidates=[6])
    units = solution.instance.with_unit(0, {}).network.generators
    assert (solution.summary["replaced_generator"], len(solution.tables["generator"]["bus"])) == (
        4,
        5,
    )
    assert (units.p_max_mw[3], units.q_min_mvar[3], units.q_max_mvar[3]) == (50, -6, 24)


def test_a_farm_follows_the_key_point_masses():
    keys = {"unit": {"wind": FARM}, "candidates": [14]}
    assert (
        site("ieee14", **keys).objective > site("ieee14", point_masses=False, **keys).objective + 1
    )


def test_the_replacement_study_gives_the_printed_table():
    printed = [
        38103.26,
        37890.42,
        38153.45,
        38331.99,
        38132.16,
        37605.87,
        38034.06,
        37806.75,
        38088.79,
        38047.10,
    ]
    ranking = site("wind39-case13", "exhaustive").tables["candidates"]
    assert ranking["objective"][np.argsort(ranking["bus"])] == approx(printed, rel=2e-5)


def feeder(bus_types=(3, 1, 1)):
    """The last branch cannot take more than 10 MVA."""
    return Network(
        buses=Buses(id=[1, 2, 3], type=bus_types, load_mw=[0, 50, 5]),
        generators=Generators(bus=[1]),
        branches=Branches(from_bus=[1, 2], to_bus=[2, 3], r_pu=0.02, x_pu=0.1, rate_mva=[99, 10]),
    )


MUST_RUN = {"objective": "losses", "unit_p_max_mw": 30, "unit_p_min_mw": 30}


@pytest.mark.parametrize("options", [{}, {"published": True}])
def test_a_site_that_does_not_solve_is_shown_as_such(options):
    solution = site(feeder(), options=options, **MUST_RUN)
    ranking = solution.tables["candidates"]
    assert (solution.summary["best_bus"], solution.summary["sites_failed"]) == (2, 1)
    assert ranking["bus"][-1] == 3
    assert ranking["status"][-1] in ("not_converged", "infeasible")
    assert np.isnan(ranking["confirmed_gain"][-1])


def test_a_slack_at_its_minimum_is_pointed_out():
    network = gridsolve.load("ieee14").network
    units = network.generators.with_values([0], p_min_mw=100)
    keys = {"objective": "losses", "unit": {"p_max_mw": 20}, "candidates": [14]}
    held = site(attrs.evolve(network, generators=units), **keys)
    assert "the slack can give up only 0.0 MW" in held.message
    free = site(attrs.evolve(network, generators=units), redispatch=True, **keys)
    assert free.message == ""
    assert free.summary["unit_mw"] > held.summary["unit_mw"] + 10


def test_no_site_solves():
    solution = site(feeder(), candidates=[3], **MUST_RUN)
    assert not solution.solved
    assert solution.objective is None
    assert list(solution.tables["candidates"]["bus"]) == [3]


def test_the_base_does_not_solve():
    solution = site(feeder(), load_scale=2, **MUST_RUN)
    assert solution.status == "infeasible"
    assert "without the unit" in solution.message
    assert "branch 1" in solution.message


def test_a_unit_at_an_idle_slack_bus_does_not_fix_its_angle():
    plain = site(feeder(), candidates=[2], **MUST_RUN)
    assert site(feeder((3, 3, 1)), candidates=[2], **MUST_RUN).objective == approx(plain.objective)


def test_a_useless_unit_is_called_so():
    assert (
        "no site" in site("ieee14", unit_p_max_mw=9, unit_c1=99, unit_c0=99, candidates=[4]).message
    )


def test_an_executor_and_another_opf_solver_give_the_same():
    alone = gridsolve.solve("siting14")
    with ThreadPoolExecutor(2) as executor:
        spread = gridsolve.solve("siting14", executor=executor)
    assert spread.summary == approx(alone.summary)
    other = site("siting14", options={"opf_solver": "ipopt", "shortlist": 1})
    assert other.objective == approx(alone.objective, abs=1e-5)


def test_progress_and_stopping_keep_the_best_so_far():
    seen = []

    def progress(report):
        seen.append(report)
        return (report.task, report.done) != ("sites", 3)

    solution = gridsolve.solve("siting14", solver="exhaustive", progress=progress)
    assert (solution.status, solution.message) == ("not_converged", "cancelled")
    assert (seen[-1].total, solution.summary["best_bus"], solution.check.passed) == (14, 3, True)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({}, "unit.p_max_mw"),
        ({"unit_c1": 3}, "give the unit's size"),
        ({"unit_p_max_mw": -1}, "0 <= p_min_mw <= p_max_mw"),
        ({"unit_p_max_mw": 9, "unit_q_min_mvar": 2, "unit_q_max_mvar": 1}, "q_min_mvar"),
        ({"unit_p_max_mw": 9, "unit_c1": np.inf}, "finite"),
        ({"unit_p_max_mw": 9, "unit_emission": {"nox": 1}}, "no other unit emits 'nox'"),
        ({"unit_p_max_mw": 9, "unit_wind": FARM}, "'unit.wind' alone"),
        ({"unit_wind": FARM | {"bus": 3}}, "use 'candidates'"),
        ({"unit_p_max_mw": 9, "candidates": []}, "lists no bus"),
        ({"unit_p_max_mw": 9, "candidates": [3, 99]}, "has no bus 99"),
        ({"unit_p_max_mw": 9, "unit_replace": True, "candidates": [4]}, "to replace at bus 4"),
    ],
)
def test_a_bad_study_is_refused(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        site("ieee14", **keys)


@pytest.mark.parametrize(
    ("table", "column", "row", "worst"),
    [
        ("generator", "p_mw", -1, "p_"),
        ("base_bus", "va_deg", 2, "base_p_balance"),
        ("base_generator", "p_mw", 1, "p_"),
        ("site", "bus", 0, "balance"),
        ("candidates", "confirmed_gain", 1, "ranking"),
    ],
)
def test_the_check_rejects_a_corrupted_result(table, column, row, worst):
    solution = gridsolve.solve("siting5")
    stored = gridsolve.Solution.from_json(solution.to_json())
    assert gridsolve.check(solution.instance, stored).passed
    stored.tables[table][column][row] += -1 if table == "site" else 1
    assert worst in gridsolve.check(solution.instance, stored).worst


def test_the_check_rejects_a_site_that_is_no_candidate():
    with pytest.raises(InputError, match="bus 5 is not a candidate"):
        gridsolve.check(gridsolve.load("siting5", settings={"candidates": [3]}), site("siting5"))


def test_a_dotted_option_reaches_the_opf_solver():
    options = {"opf_options": {"tolerance": 1e-7}, "opf_options.max_iterations": 1}
    solution = gridsolve.solve("siting5", options=options)
    assert solution.options["opf_options"] == {"tolerance": 1e-7, "max_iterations": 1}
    assert solution.status == "not_converged"
    (row,) = gridsolve.compare("siting5", "exhaustive", options=options).rows
    assert row.options["opf_options"] == solution.options["opf_options"]

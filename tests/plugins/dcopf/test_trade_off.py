import csv
import io

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

import gridsolve
from gridsolve.problems.dcopf import DcOpf, trade_off
from tests.plugins.dcopf.grids import both_solvers, changed, emitting, solved, two_buses


@both_solvers
def test_breakpoints_of_the_30_bus_case(solver):
    found = trade_off("ieee30-nox", solver)
    assert found.solved
    assert found.exact
    assert found.curve["emission_kg_h"] == approx([491.206, 513.034, 549.972], abs=1e-3)
    assert found.curve["cost"][[0, -1]] == approx([5375.31, 4986.11], abs=5e-3)
    assert found.curve["abatement_cost"][1] == approx(10.393, abs=5e-4)
    rates = gridsolve.load("ieee30-nox").network.generators.emission["nox"]
    assert found.p_mw @ rates == approx(found.curve["emission_kg_h"])


@settings(max_examples=10)
@given(emitting(linear=True))
def test_lines_between_breakpoints_are_the_cost_under_a_cap(drawn):
    network, cap = drawn
    curve = trade_off(DcOpf(network)).curve
    assert np.all(np.diff(curve["abatement_cost"][1:]) < 0)
    capped = solved(DcOpf(network, emission_cap={"nox": cap}))
    assert np.interp(cap, curve["emission_kg_h"], curve["cost"]) == approx(capped.objective)


def test_curved_costs_are_sampled_on_the_curve():
    found = trade_off(DcOpf(two_buses(prices=((0, 1), (0, 3)))), points=9)
    assert not found.exact
    dirty = found.curve["emission_kg_h"] - 100
    assert dirty == approx(np.linspace(0, 75, 9), abs=1e-3)
    assert found.curve["cost"] == approx(dirty**2 + 3 * (100 - dirty) ** 2)


def test_caps_of_other_pollutants_hold():
    network = changed(two_buses(), "generators", emission={"nox": [2, 1], "so2": [1, 4]})
    problem = DcOpf(network, pollutant="nox", emission_cap={"nox": 120, "so2": 250})
    assert trade_off(problem).curve["emission_kg_h"] == approx([150, 200])


def test_no_conflict_gives_one_point():
    found = trade_off(DcOpf(two_buses(nox=(1, 2))))
    assert found.exact
    assert found.p_mw == approx(np.array([[100, 0]]))


def test_too_few_points_or_a_cancelled_run_is_not_exact():
    assert not trade_off("ieee30-nox", points=2).exact
    cancelled = trade_off("ieee30-nox", progress=lambda step: step.task != "trade-off")
    assert (cancelled.status, cancelled.message) == ("not_converged", "cancelled")
    assert len(cancelled.p_mw) == 2
    assert not cancelled.exact


def test_infeasible_case_is_explained():
    network = two_buses(rate=30, p_max=(200, 50))
    found = trade_off(DcOpf(network))
    assert found.status == "infeasible"
    assert "branch 1 (bus 1 to 2) needs 20 MW more than its 30" in found.message
    shedding = trade_off(attrs.evolve(DcOpf(network), shed_price=100))
    assert shedding.curve["shed_mw"] == approx([20], abs=1e-4)


def test_command(cli, tmp_path):
    text = cli("trade-off", "garver6")
    assert text.status == 0
    assert "2 breakpoints" in text.out
    assert "17008.600" in text.out
    stored = cli("trade-off", "garver6", "--format", "json").json
    assert stored["curve"]["abatement_cost"] == [None, approx(3.730, abs=5e-4)]
    cli("trade-off", "garver6", "-o", tmp_path / "curve.csv")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "curve.csv").read_text())))
    assert [float(row["p3_mw"]) for row in rows] == approx([300, 297.879], abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        (["ieee14"], 2, "ieee14: the network has no emission rates"),
        (["garver6", "--points", "1"], 2, "at least 2"),
        (["garver6", "--set=shed_price=inf", "--set=load_scale=2", "--format=csv"], 1, "beyond"),
    ],
)
def test_command_says_what_is_wrong(cli, arguments, status, said):
    outcome = cli("trade-off", *arguments)
    assert outcome.status == status
    assert said in outcome.err

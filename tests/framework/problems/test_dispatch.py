import os

import attrs
import numpy as np
import pytest

import gridsolve
from gridsolve import InputError
from gridsolve._cli.terminal import progress_display
from gridsolve.plugin import Solver
from gridsolve.problems.dispatch import (
    Dispatch,
    LossFormula,
    Units,
    fit_loss_formula,
    refitting,
)


@attrs.frozen(kw_only=True)
class Claims(Solver):
    name, kinds = "claims", ("dispatch",)
    p_mw: tuple

    def solve(self, problem, run):
        return problem.answer(np.array(self.p_mw))


def sensitivity(change, step=1e-2):
    """Central differences of the cost and of the outputs over re-solves."""
    low, high = (gridsolve.solve(change(sign * step)) for sign in (-1, 1))
    moved = high.tables["generator"]["p_mw"] - low.tables["generator"]["p_mw"]
    return (high.objective - low.objective) / (2 * step), moved / (2 * step)


@pytest.fixture(params=["lossless", "lossy", "pieces", "valves"])
def limited(request):
    """Four units, of which the first is at its maximum and the last at its minimum."""
    columns = {"p_min_mw": [50] * 4, "p_max_mw": 300, "c1": [4, 8, 8.2, 25], "c2": 0.004}
    if request.param == "pieces":
        columns |= {"points_mw": [[0, 100, 300]] * 4, "points_cost": [[0, 0, 100]] * 4}
    if request.param == "valves":
        columns |= {"valve_e": [30, 60, 50, 20], "valve_f": 0.04}
    losses = LossFormula(B=5e-5 * np.eye(4) + 1e-5, b=[0.01, -0.01, 0, 0], b0=2)
    return Dispatch(
        units=Units(**columns), demand_mw=700, losses=losses if request.param == "lossy" else None
    )


def test_marginal_cost_and_participation_match_a_re_solve(limited):
    solution = gridsolve.solve(limited)
    price, shares = sensitivity(lambda mw: attrs.evolve(limited, demand_mw=700 + mw))
    assert solution.summary["marginal_cost"] == pytest.approx(price, rel=1e-5)
    assert solution.tables["generator"]["participation"] == pytest.approx(shares, abs=1e-4)
    assert solution.tables["generator"]["participation"][-1] == 0


@pytest.mark.parametrize(("limit", "row", "sign"), [("p_max", 0, -1), ("p_min", 3, 1)])
def test_multipliers_match_a_re_solve(limited, limit, row, sign):
    def moved(mw):
        changed = {f"{limit}_mw": getattr(limited, f"{limit}_mw")[row] + sign * (mw + 0.011)}
        return attrs.evolve(limited, units=limited.units.with_values(row, **changed))

    column = gridsolve.solve(limited).tables["generator"][f"mu_{limit}"]
    assert column[row] == pytest.approx(sensitivity(moved)[0], rel=1e-3)
    assert column[row] > 0 == column[1] == column[2]


def test_incremental_losses_match_finite_differences():
    formula = LossFormula(B=[[2e-4, 3e-5], [-1e-5, 1e-4]], b=[0.01, -0.02], b0=3)
    p_mw = np.array([100.0, 50.0])
    assert formula.value(p_mw) == pytest.approx(3 + 0 + 2 + 0.1 + 0.25)
    slopes = [(formula.value(p_mw + e) - formula.value(p_mw - e)) / 2 for e in np.eye(2)]
    assert formula.incremental(p_mw) == pytest.approx(slopes)


@pytest.mark.parametrize(
    ("case", "p_mw", "worst"),
    [
        ("three-unit", (393.170, 334.604, 122.226), ""),
        ("three-unit", (393.270, 334.504, 122.226), "optimality at unit 'coal'"),
        ("three-unit", (393.170, 334.604, 122.236), "balance"),
        ("three-unit-cheap-coal", (600, 200, 50), "optimality at unit 'oil 1'"),
        ("three-unit-cheap-coal", (704.6, 111.8, 33.6), "p_max at unit 'coal'"),
        ("two-unit-losses", (263.93202, 250), "optimality at unit 'G1'"),
        ("two-unit-offers", (174, 126), "optimality at unit 'G2'"),
        ("two-unit-offers", (175, np.nan), "balance"),
    ],
)
def test_the_check(case, p_mw, worst):
    solution = gridsolve.solve(case, solver=Claims(p_mw=p_mw))
    assert solution.solved == (not worst)
    assert not worst or solution.check.worst.startswith(worst)


@pytest.mark.parametrize(("demand_mw", "price"), [(70, 5), (110, 6), (275, 10), (380, 11)])
def test_between_two_blocks_the_price_is_that_of_the_next_megawatt(demand_mw, price):
    solution = gridsolve.solve("two-unit-offers", settings={"demand_mw": demand_mw})
    assert solution.summary["marginal_cost"] == price


def test_units_that_cannot_move_have_no_marginal_cost():
    units = Units(p_min_mw=[10, 20], p_max_mw=[10, 20], c1=3)
    solution = gridsolve.solve(units, settings={"demand_mw": 30})
    assert (solution.objective, solution.summary["marginal_cost"]) == (90, None)


@pytest.mark.parametrize(
    ("case", "demand_mw", "limits"),
    [
        ("three-unit", 299, ": 300 to 1200 MW"),
        ("three-unit", 1201, ": 300 to 1200 MW"),
        ("two-unit-losses", 790, "after losses: 139.02 to 768 MW"),
    ],
)
def test_an_impossible_demand_is_infeasible_for_any_solver(case, demand_mw, limits):
    solution = gridsolve.solve(case, solver=Claims(p_mw=()), settings={"demand_mw": demand_mw})
    assert solution.status == "infeasible"
    assert solution.message.endswith(limits)


def test_a_network_gives_its_running_units_and_its_load():
    network = gridsolve.load("ieee30", "pf").network
    units = network.generators.with_values(1, in_service=False)
    changed = attrs.evolve(network, generators=units)
    solution = gridsolve.solve(changed, "dispatch", settings={"load_scale": 0.5})
    table = solution.tables["generator"]
    assert table["p_mw"] == pytest.approx([141.7, 0, 0, 0, 0, 0])
    assert table["bus"].tolist() == [1, 2, 5, 8, 11, 13]


def test_the_demand_is_all_load_that_is_not_declared_isolated():
    network = gridsolve.load("ieee14").network
    apart = attrs.evolve(
        network,
        buses=network.buses.with_values(13, type=4),
        branches=attrs.evolve(network.branches, in_service=False),
    )
    solution = gridsolve.solve(apart, "dispatch")
    assert solution.summary["generation_mw"] == pytest.approx(259 - 14.9)
    assert solution.warnings == (
        "the network has 12 islands, which a dispatch treats as one bus",
        "14.9 MW of load at bus 14 is declared isolated and is not served",
    )


def test_a_network_without_running_units_is_infeasible():
    network = gridsolve.load("ieee14").network
    idle = attrs.evolve(network, generators=attrs.evolve(network.generators, in_service=False))
    assert "259 MW is outside" in gridsolve.solve(idle, "dispatch").message


def test_tables_of_units_join():
    offers = Units(offer_to_mw=[[10, 20]], offer_price=[[1, 3]])
    units = Units(p_max_mw=[5], c1=[2]).append(offers)
    assert gridsolve.solve(Dispatch(units=units, demand_mw=17)).objective == 10 + 10 + 6


def test_loss_coefficients_per_unit():
    losses = {"B": [3e-3, 9e-3, 12e-3], "b0": 0.02, "base_mva": 100}
    formula = gridsolve.load("three-unit", settings={"losses": losses}).losses
    assert formula.value(np.array([400, 300, 150])) == pytest.approx(15.6 + 2)


def test_a_stored_result_passes_the_check(cli, tmp_path):
    assert cli("solve", "three-unit-losses", "-o", tmp_path / "r.json").status == 0
    assert cli("check", "three-unit-losses", tmp_path / "r.json").status == 0
    assert cli("check", "three-unit", tmp_path / "r.json").status == 1


def test_what_a_compiled_solver_prints_stays_out_of_the_result(capfd):
    with progress_display():
        os.write(1, b"noise")
    assert capfd.readouterr() == ("", "noise")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"demand_mw": float("inf")}, "must be below"),
        ({"units.0.pmax": 5}, "unknown key 'pmax'"),
        ({"units.1.p_min_mw": 500}, "p_min_mw is above p_max_mw: unit 'oil 1'"),
        ({"units": [{"p_max_mw": 9, "h1": 7}]}, "needs a fuel_price: unit 1"),
        ({"units.0.offer_to_mw": [700]}, "each offer needs both"),
        ({"units.0.valve_e": 300}, "valve_e needs a valve_f: unit 'coal'"),
        ({"losses.B": [1e-4]}, "for 1 units, but there are 3"),
        ({"losses.B": [[1, 2], [3]]}, "key 'losses'"),
        ({"losses.B": [[1, 2]]}, "square"),
        ({"losses.B": [0, 0, 0], "losses.b": [0]}, "b has 1 entries"),
        ({"losses.fit": True}, "needs a network"),
    ],
)
def test_bad_studies(settings, message):
    with pytest.raises(InputError, match=message):
        gridsolve.load("three-unit", settings=settings)


@pytest.mark.parametrize("load_scale", [0.6, 1.0, 1.4])
def test_a_fitted_formula_predicts_the_ac_losses_of_its_dispatch(load_scale):
    settings = {"load_scale": load_scale}
    solution = gridsolve.solve("ieee30", "dispatch", settings=settings | {"losses.fit": True})
    network = gridsolve.load("ieee30", "pf", settings=settings).network
    units = attrs.evolve(network.generators, p_mw=solution.tables["generator"]["p_mw"])
    flow = gridsolve.solve(attrs.evolve(network, generators=units), "pf")
    assert solution.summary["losses_mw"] == pytest.approx(flow.summary["losses_mw"], rel=0.002)
    assert 0 < solution.summary["loss_fit_rms_error_mw"] < solution.summary["loss_fit_max_error_mw"]


def test_the_reported_error_is_that_of_fresh_samples():
    network = gridsolve.load("ieee30", "pf").network
    # With as many samples as coefficients, the fit goes through every one of its own.
    assert fit_loss_formula(network, samples=28).rms_error_mw > 1e-3
    with pytest.raises(InputError, match="28 coefficients"):
        fit_loss_formula(network, samples=27)


def test_a_formula_that_misses_the_power_flow_is_flagged(monkeypatch):
    monkeypatch.setattr(refitting, "flow_losses_mw", lambda _: 20.0)
    (note,) = gridsolve.load("ieee14", "dispatch", settings={"losses.fit": True}).warnings()
    assert "the AC power flow loses 20 MW" in note


def test_valve_points_can_be_left_out():
    solution = gridsolve.solve("valve13", settings={"valve_points": False})
    assert solution.solver == "secant"
    assert solution.objective == pytest.approx(17932.474, abs=1e-3)

"""Every multiplier is what a re-solve says that its limit is worth."""

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridsolve.problems.opf import Opf
from gridsolve.testing import networks
from tests.framework.opf.featured import changed, featured, solved

TABLES = {"bus": "buses", "generator": "generators", "branch": "branches", "dc_line": "dc_lines"}


def slope(problem, table, row, column, step):
    value = getattr(getattr(problem.network, table), column)[row]
    less, more = (
        solved(changed(problem, table, row, **{column: value + change})).objective
        for change in (-step, step)
    )
    return (more - less) / (2 * step)


@pytest.mark.parametrize(
    ("table", "row", "column", "bound", "multipliers"),
    [
        ("bus", 0, "vm_max_pu", 1.03, ["vm_max"]),
        ("bus", 13, "vm_min_pu", 1.035, ["vm_min"]),
        ("generator", 2, "p_max_mw", 12, ["p_max"]),
        ("generator", 3, "p_min_mw", 60, ["p_min"]),
        ("generator", 1, "q_max_mvar", 2, ["q_max"]),
        ("generator", 4, "q_min_mvar", 20, ["q_min"]),
        ("branch", 0, "rate_mva", 80, ["rate_from", "rate_to"]),
        ("branch", 6, "rate_mva", 33, ["rate_from", "rate_to"]),
        ("branch", 2, "p_max_mw", 55, ["p_max"]),
        ("branch", 1, "angle_max_deg", 5, ["angle_max"]),
        ("branch", 5, "angle_min_deg", -2.45, ["angle_min"]),
        ("branch", 7, "tap_min", 1.07, ["tap_min"]),
        ("branch", 7, "tap_max", 0.92, ["tap_max"]),
        ("dc_line", 0, "p_max_mw", 2, ["p_max"]),
        ("dc_line", 0, "q_to_max_mvar", -0.5, ["q_to_max"]),
        ("dc_line", 0, "q_from_max_mvar", 2.5, ["q_from_max"]),
    ],
)
@pytest.mark.parametrize("flow_limit", ["apparent", "current"])
def test_limit_price(table, row, column, bound, multipliers, flow_limit):
    problem = changed(featured(flow_limit=flow_limit), TABLES[table], row, **{column: bound})
    result = solved(problem).tables
    price = sum(result[table][f"mu_{name}"][row] for name in multipliers)
    gain = slope(
        problem, TABLES[table], row, column, 1e-5 if "_pu" in column or "tap" in column else 1e-3
    )
    assert price > 1e-3
    assert price == pytest.approx(gain if "_min" in column else -gain, rel=2e-3)
    binding = result["binding"]
    listed = (
        (binding["table"] == table)
        & (binding["row"] == row)
        & np.isin(binding["limit"], multipliers)
    )
    assert binding["price"][listed].sum() == pytest.approx(price, rel=1e-4)


@pytest.mark.parametrize("objective", ["cost", "losses", "emission"])
@pytest.mark.parametrize(("load", "price"), [("load_mw", "price"), ("load_mvar", "price_q")])
def test_bus_price_under_each_objective(objective, load, price):
    problem = featured(objective=objective)
    found = solved(problem).tables["bus"][price][10]
    assert found == pytest.approx(slope(problem, "buses", 10, load, 1e-2), rel=1e-3, abs=1e-6)


def test_cap_price():
    problem = featured(emission_cap={"nox": 170})
    solution = solved(problem)
    less, more = (
        solved(attrs.evolve(problem, emission_cap={"nox": cap})) for cap in (169.99, 170.01)
    )
    assert solution.summary["emission_nox"] == pytest.approx(170)
    price = solution.summary["cap_price_nox"]
    assert price == pytest.approx((less.objective - more.objective) / 0.02, rel=1e-3)
    charged = solved(featured(emission_price={"nox": price}))
    assert charged.summary["emission_nox"] == pytest.approx(170, abs=1e-2)
    assert charged.objective == pytest.approx(charged.summary["cost"] + 170 * price, rel=1e-4)


@given(networks(max_buses=8, outages=False), st.integers(0, 7))
def test_bus_price_is_the_cost_of_a_little_more_load(network, pick):
    problem, row = Opf(network), pick % len(network.buses)
    price = solved(problem).tables["bus"]["price"][row]
    assert price == pytest.approx(slope(problem, "buses", row, "load_mw", 1e-3), rel=1e-3, abs=1e-3)

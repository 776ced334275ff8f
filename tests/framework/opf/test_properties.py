import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridsolve
from gridsolve.problems.opf import Opf
from gridsolve.testing import networks, rebased, renumbered
from tests.framework.opf.featured import solved


@given(networks())
def test_power_balances_at_every_bus(network):
    tables = solved(Opf(network)).tables
    buses, units, lines = network.buses, tables["generator"], tables["branch"]
    for row in np.flatnonzero(network.topology.live_bus):
        bus, square = buses.id[row], tables["bus"]["vm_pu"][row] ** 2
        for made, leaves, arrives, used in (
            ("p_mw", "p_from_mw", "p_to_mw", buses.load_mw + buses.shunt_mw * square),
            ("q_mvar", "q_from_mvar", "q_to_mvar", buses.load_mvar - buses.shunt_mvar * square),
        ):
            sent = (
                lines[leaves][lines["from_bus"] == bus].sum()
                + lines[arrives][lines["to_bus"] == bus].sum()
            )
            assert units[made][units["bus"] == bus].sum() - sent == pytest.approx(
                used[row], abs=1e-5
            )


@given(networks(), st.sampled_from([1.0, 37.0, 1000.0]))
def test_bus_numbers_and_base_change_nothing(network, base_mva):
    plain = solved(Opf(network))
    for restated in (renumbered(network), rebased(network, base_mva)):
        other = solved(Opf(restated))
        assert other.objective == pytest.approx(plain.objective, rel=1e-7)
        for table, column in (("generator", "p_mw"), ("bus", "price")):
            np.testing.assert_allclose(
                other.tables[table][column], plain.tables[table][column], atol=1e-2
            )


@given(
    networks(outages=False),
    st.sampled_from(
        [("bus", "vm_pu"), ("bus", "va_deg"), ("generator", "p_mw"), ("generator", "q_mvar")]
    ),
    st.integers(0, 11),
    st.sampled_from([0.05, -0.05, np.nan]),
)
def test_check_rejects_a_corrupted_solution(network, place, pick, error):
    solution, (table, column) = solved(Opf(network)), place
    values = solution.tables[table][column].copy()
    values[pick % len(values)] += error
    tables = {**solution.tables, table: {**solution.tables[table], column: values}}
    assert gridsolve.check(solution.instance, solution).passed
    assert not gridsolve.check(solution.instance, attrs.evolve(solution, tables=tables)).passed


@given(networks(transformers=True), st.sampled_from(["cost", "losses"]))
def test_freeing_taps_never_makes_the_optimum_worse(network, objective):
    fixed = solved(Opf(network, objective=objective))
    free = solved(Opf(network, objective=objective, tap_range=(0.8, 1.2)))
    assert free.objective <= fixed.objective + 1e-6 * max(abs(fixed.objective), 1)


@given(networks())
def test_ipopt_finds_the_same_optimum(network):
    theirs = gridsolve.solve(network, solver="ipopt")
    assert theirs.solved
    assert gridsolve.solve(network).objective == pytest.approx(theirs.objective, rel=1e-5)

"""The power-flow toolkit, against finite differences and the plain formulas of the checks."""

import pickle

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridsolve import Network, Workspace
from gridsolve.network import Branches, Buses, Generators
from gridsolve.numerics import Admittance, DcModel, FlowEquations, Grid, Schedule
from gridsolve.problems.ac_state import AcState
from gridsolve.problems.dc_state import DcState
from gridsolve.problems.pf import PowerFlow
from gridsolve.testing import networks

RULES = st.sampled_from(["slack", "capacity"])


def close(left, right, tolerance=1e-9):
    np.testing.assert_allclose(left, right, rtol=tolerance, atol=tolerance)


@given(networks(flat_start=False))
def test_matrices_give_the_flows_of_the_circuit_laws(network):
    problem = PowerFlow(network)
    schedule, grid = problem.schedule, problem.schedule.grid
    tables = problem.point(schedule.va, schedule.output.real, schedule.vm, schedule.output.imag)
    ac, dc, base = AcState.of(network, tables), DcState.of(network, tables), network.base_mva
    voltage, admittance = schedule.vm * np.exp(1j * schedule.va), Admittance.of(grid)
    for matrix, end, flows in (
        (admittance.from_end, grid.from_bus, ac.s_from),
        (admittance.to_end, grid.to_bus, ac.s_to),
    ):
        close(voltage[end] * (matrix @ voltage).conj(), flows[grid.branch_rows] / base)
    close(DcModel.of(grid).flows(schedule.va), dc.p_from[grid.branch_rows] / base)


@given(networks(), RULES)
def test_sensitivities_match_solving_again(network, participation):
    schedule = PowerFlow(network, participation=participation).schedule
    equations = FlowEquations.of(schedule)

    def solve(change):
        point = equations.solve(
            schedule.injection + change, schedule.vm, schedule.va, tolerance=1e-13
        )
        assert point.converged
        return point

    changes = np.random.default_rng(0).normal(size=(len(schedule.vm), 3, 2)) @ [1, 1j]
    respond = equations.linearised(solve(0).voltage)
    together = respond(changes)
    for case, change in enumerate(changes.T):
        up, down = solve(1e-5 * change), solve(-1e-5 * change)
        for name, many, one in zip(
            ("vm", "va", "imbalance"), together, respond(change), strict=True
        ):
            close(many[:, case], (getattr(up, name) - getattr(down, name)) / 2e-5, 1e-5)
            close(many[:, case], one)


@given(networks(), RULES)
def test_the_adjoint_is_the_transpose(network, participation):
    schedule, rng = (
        PowerFlow(network, participation=participation).schedule,
        np.random.default_rng(0),
    )
    equations, voltage = FlowEquations.of(schedule), schedule.vm * np.exp(1j * schedule.va)
    change = rng.normal(size=(len(voltage), 2)) @ [1, 1j]
    response = equations.linearised(voltage)(change)
    weights = [rng.normal(size=part.shape) for part in response]
    pulled = equations.adjoint(voltage)(*weights)
    close(np.vdot(pulled, change).real, np.concatenate(weights) @ np.concatenate(response))


@given(networks(), RULES)
def test_dc_sensitivities_balance_every_bus(network, participation):
    schedule = PowerFlow(network, participation=participation).schedule
    model, changes = DcModel.of(schedule.grid), np.eye(schedule.grid.bus_count)
    d_va, d_imbalance = model.linearised(schedule)(changes)
    close(model.bus_matrix() @ d_va, changes + schedule.bus_shares() @ d_imbalance)
    close(d_imbalance, -1)
    assert not d_va[schedule.reference].any()


@given(networks(min_buses=3))
def test_a_workspace_keeps_the_equations_until_the_circuit_changes(network):
    workspace = Workspace()

    def equations(changed):
        return FlowEquations.of(Schedule.of(Grid.of(changed)), workspace)

    first = equations(network)
    assert equations(network.with_load_scaled(1.1)) is first
    longer = network.branches.with_values(0, x_pu=2 * network.branches.x_pu[0])
    assert equations(attrs.evolve(network, branches=longer)) is not first
    assert pickle.loads(pickle.dumps(first)).admittance.bus.nnz == first.admittance.bus.nnz


def test_reactances_that_cancel_are_a_singular_matrix():
    network = Network(
        buses=Buses(id=[1, 2], type=[3, 1]),
        generators=Generators(bus=[1]),
        branches=Branches(from_bus=[1, 1], to_bus=[2, 2], x_pu=[0.1, -0.1]),
    )
    schedule = Schedule.of(Grid.of(network))
    with pytest.raises(np.linalg.LinAlgError):
        DcModel.of(schedule.grid).linearised(schedule)
    with pytest.raises(np.linalg.LinAlgError):
        FlowEquations.of(schedule).linearised(np.ones(2, complex))

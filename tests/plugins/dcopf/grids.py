"""Small networks whose answers follow by hand, and random ones that emit."""

import attrs
import numpy as np
import pytest
from hypothesis import strategies as st

import gridsolve
from gridsolve.curves import Costs
from gridsolve.network import Branches, Buses, Generators, Network
from gridsolve.problems.dcopf import DcOpf
from gridsolve.testing import networks

both_solvers = pytest.mark.parametrize("solver", ["highs", "log-barrier"])


def two_buses(load=100.0, rate=np.inf, prices=(10, 30), nox=(2, 1), p_max=(200, 200), **branch):
    """A unit at each end of one line, and the load at the dearer one's."""
    return Network(
        buses=Buses(id=[1, 2], type=[3, 2], load_mw=[0, load]),
        generators=Generators(
            bus=[1, 2],
            p_max_mw=p_max,
            cost=Costs(polynomial=[[0, *np.atleast_1d(price)] for price in prices]),
            emission={"nox": nox},
        ),
        branches=Branches(from_bus=[1], to_bus=[2], rate_mva=rate, **{"x_pu": 0.1} | branch),
    )


def changed(network, table, **columns):
    return attrs.evolve(network, **{table: attrs.evolve(getattr(network, table), **columns)})


def solved(problem, solver=None, **arguments):
    solution = gridsolve.solve(problem, solver=solver, **arguments)
    assert solution.solved, solution.message
    return solution


@st.composite
def emitting(draw, linear=None):
    """A feasible network with NOx rates, and a cap between its least and its cheapest emission."""
    network = draw(networks(min_buses=3, max_buses=8))
    units = network.generators
    rates = np.random.default_rng(draw(st.integers(0, 99))).uniform(0.2, 3, len(units))
    cost = units.cost
    if draw(st.booleans()) if linear is None else linear:
        cost = attrs.evolve(cost, polynomial=cost.polynomial[:, :2])
    network = changed(network, "generators", cost=cost, emission={"nox": rates})
    least, most = (
        solved(DcOpf(network, objective=objective)).summary["emission_nox"]
        for objective in ("emission", "cost")
    )
    return network, least + 0.01 + draw(st.floats(0.05, 0.95)) * (most - least)

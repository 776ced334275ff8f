"""Hypothesis strategies. Sizes and features shrink; the figures come from a drawn seed."""

from typing import Literal

import numpy as np
from hypothesis import strategies as st

from gridsolve.fuzzy import FuzzyNumber
from gridsolve.network import Network
from gridsolve.problems.dispatch import Dispatch, Units
from gridsolve.problems.fuzzy_pf import FuzzyLoad, FuzzyPowerFlow
from gridsolve.testing.random_network import Features, random_network
from gridsolve.testing.random_problems import flat, random_dispatch, random_units

_Costs = Literal["quadratic", "offers", "valve-points"]
_SEEDS = st.integers(0, 2**32 - 1)


@st.composite
def networks(
    draw: st.DrawFn,
    min_buses: int = 2,
    max_buses: int = 12,
    *,
    flat_start: bool = True,
    transformers: bool | None = None,
    shunts: bool | None = None,
    shared_buses: bool | None = None,
    outages: bool | None = None,
    branch_limits: bool | None = None,
) -> Network:
    """Connected networks with strictly convex costs, feasible under the AC and the DC model.

    The generators' set points give a power flow that is strictly within every limit. With
    `flat_start=False` the buses hold its voltages. A feature is always there if True, never if
    False, and sometimes if None:

    Args:
        transformers: off-nominal taps and phase shifts.
        shunts: conductance and susceptance at buses.
        shared_buses: several units on one bus.
        outages: a further bus, a unit and two branches that are out of service, in the last rows.
        branch_limits: ratings and angle limits, which often bind at the optimum.
    """
    asked = {
        "transformers": transformers,
        "shunts": shunts,
        "shared_buses": shared_buses,
        "outages": outages,
        "branch_limits": branch_limits,
    }
    count = draw(st.integers(max(min_buses, 2), max_buses))
    features = {name: draw(st.booleans()) if on is None else on for name, on in asked.items()}
    network = random_network(np.random.default_rng(draw(_SEEDS)), count, Features(**features))
    return flat(network) if flat_start else network


@st.composite
def units(
    draw: st.DrawFn, min_units: int = 1, max_units: int = 10, *, costs: _Costs = "quadratic"
) -> Units:
    """Tables of units with finite limits. Their costs are convex, but for valve points."""
    count = draw(st.integers(min_units, max_units))
    return random_units(np.random.default_rng(draw(_SEEDS)), count, costs)


@st.composite
def dispatch_problems(
    draw: st.DrawFn,
    min_units: int = 1,
    max_units: int = 10,
    *,
    costs: _Costs = "quadratic",
    losses: bool = False,
) -> Dispatch:
    """Such `units` with a demand that they can meet, and a convex loss formula if asked for."""
    count = draw(st.integers(min_units, max_units))
    return random_dispatch(np.random.default_rng(draw(_SEEDS)), count, 1.0, costs, losses)


def fuzzy_numbers(
    min_value: float = -100.0, max_value: float = 100.0
) -> st.SearchStrategy[FuzzyNumber]:
    """Trapezoids within a range, among them triangles, intervals and crisp numbers."""
    values = st.lists(st.floats(min_value, max_value), min_size=4, max_size=4).map(sorted)
    shapes = st.sampled_from([(0, 1, 2, 3), (0, 1, 1, 3), (0, 0, 3, 3), (1, 1, 1, 1)])
    return st.builds(lambda ends, shape: FuzzyNumber(np.take(ends, shape)), values, shapes)


@st.composite
def fuzzy_power_flows(draw: st.DrawFn, max_buses: int = 8, max_inputs: int = 4) -> FuzzyPowerFlow:
    """Problems on `networks`, with some active loads fuzzy by up to 20% either way."""
    network = draw(networks(max_buses=max_buses))
    buses = network.buses
    loaded = st.sampled_from(np.flatnonzero(buses.load_mw).tolist())
    rows = draw(st.lists(loaded, min_size=1, max_size=max_inputs, unique=True))
    loads = [
        FuzzyLoad(bus=int(buses.id[row]), p_mw=draw(fuzzy_numbers(0.8, 1.2)) * buses.load_mw[row])
        for row in rows
    ]
    return FuzzyPowerFlow.from_study(network, {"fuzzy_load": loads})

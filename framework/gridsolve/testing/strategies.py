"""Hypothesis strategies. Sizes and features shrink; the figures come from a drawn seed."""

import attrs
import numpy as np
from hypothesis import strategies as st

from gridsolve.network import Network
from gridsolve.testing.random_network import Features, random_network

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
    if not flat_start:
        return network
    return attrs.evolve(network, buses=attrs.evolve(network.buses, vm_pu=1.0, va_deg=0.0))

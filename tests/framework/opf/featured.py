"""A small network that uses every feature of the OPF at once."""

import attrs
import numpy as np

import gridsolve
from gridsolve.curves import Costs
from gridsolve.network import DcLines, Generators
from gridsolve.problems.opf import Opf

NAN = np.nan


def featured_network():
    network = gridsolve.load("ieee14").network
    units = network.generators
    load = Generators(bus=[9], p_min_mw=-20, p_max_mw=0, q_min_mvar=-5, q_max_mvar=0)
    polynomial = np.zeros((6, 4))
    polynomial[:5, :3] = units.cost.polynomial[:, :3]
    polynomial[0, 3], polynomial[1], polynomial[5, 1:3] = 1e-5, 0, (60, 0.8)
    points = np.full((2, 6, 4), NAN)
    points[:, 1] = [0, 30, 80, 140], [0, 700, 2600, 6000]
    generators = attrs.evolve(
        units.append(load).with_values([2], p_max_mw=12),
        cost=Costs(polynomial=polynomial, points_mw=points[0], points_cost=points[1]),
        reactive_cost=Costs(polynomial=np.tile([0, 0.1, 0.01], (6, 1))),
        emission={"nox": [1.0, 0.8, 0.2, 0.4, 0.3, 0.0]},
    )
    branches = (
        network.branches.with_values(np.arange(20), rate_mva=np.inf)
        .with_values([0, 5, 12], rate_mva=[95, 200, 17])
        .with_values([2], p_max_mw=55)
        .with_values([1], angle_min_deg=-20, angle_max_deg=6)
        .with_values([7, 9], tap_min=[0.9, 0.99], tap_max=[1.1, 1.05])
        .with_values([8], shift_deg=2)
    )
    link = DcLines(
        from_bus=[1],
        to_bus=[14],
        p_min_mw=0,
        p_max_mw=5,
        q_from_min_mvar=-3,
        q_from_max_mvar=3,
        q_to_min_mvar=-1,
        q_to_max_mvar=1,
        loss_mw=0.2,
        loss_share=0.02,
        cost=Costs(polynomial=[[0, 0.5, 0.01]]),
    )
    buses = network.buses.with_values([4], shunt_mw=3)
    return attrs.evolve(
        network, buses=buses, generators=generators, branches=branches, dc_lines=link
    )


def featured(**keys):
    return Opf(featured_network(), **keys)


def changed(problem, table, row, **columns):
    """The problem with other values in one row of one of its network's tables."""
    rows = getattr(problem.network, table).with_values([row], **columns)
    return attrs.evolve(problem, network=attrs.evolve(problem.network, **{table: rows}))


def solved(problem, **keys):
    solution = gridsolve.solve(problem, options={"tolerance": 1e-9}, **keys)
    assert solution.solved, solution.message
    return solution

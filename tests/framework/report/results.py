"""Results that the tests of the reports share. Each is made once."""

import functools

import attrs
import numpy as np

import gridsolve
from gridsolve import Comparison, Solution
from gridsolve.curves import Costs
from gridsolve.network import Branches, Buses, BusType, Generators
from gridsolve.plugin import ComparisonRow
from gridsolve.problems.dispatch import Dispatch

MARKUP = "<img src=x onerror=document.body.remove()></title></script>&amp;"
ODD_NAMES = [MARKUP, r"$x^$ \frac{$", "=1+1", "三峡", "_spare", "bell\x07"]

solved = functools.cache(gridsolve.solve)


@functools.cache
def oddly_named():
    units = Generators(
        bus=range(1, 7),
        name=ODD_NAMES,
        p_max_mw=100,
        cost=Costs(polynomial=[[0, 10 + k, 0.05] for k in range(6)]),
    )
    return gridsolve.solve(Dispatch(name=MARKUP, units=units, demand_mw=300))


@functools.cache
def overloaded():
    return gridsolve.solve("ieee14", settings={"load_scale": 2.4})


@functools.cache
def large():
    """A star of 10,000 buses, in which bus 7777 alone has a low voltage and an overloaded line."""
    ids = np.arange(1, 10_001)
    load = np.random.default_rng(0).uniform(1, 2, len(ids))
    load[7776] = 40
    network = gridsolve.Network(
        buses=Buses(
            id=ids,
            type=np.where(ids == 1, BusType.SLACK, BusType.PQ),
            load_mw=load,
            load_mvar=load,
            vm_min_pu=0.95,
        ),
        generators=Generators(bus=ids[::10], p_mw=1, p_max_mw=2e4 / ids[::10]),
        branches=Branches(from_bus=1, to_bus=ids[1:], r_pu=0.05, x_pu=0.1, rate_mva=30),
    )
    return gridsolve.solve(network)


def foreign(**changes):
    """Of a kind that gridsolve does not know, with familiar names used in other ways."""
    solution = Solution(
        case="pumps",
        problem="water",
        solver="guess",
        status="solved",
        objective=12.5,
        summary={"heads": {"north": 1.5}, "open": True, "valves": [1, 2, 3, 4]},
        tables={
            "bus": {"vm_pu": ["high", "low"], "price": [[1.0, 2.0], [3.0, 4.0]]},
            "../pump": {"flow": [1.25, None], "unknown": [None, None]},
            "nothing": {},
        },
        history={"misfit": [1.0, 0.1, 0.001]},
    )
    return attrs.evolve(solution, **changes)


def comparison():
    """`fast` wins twice and fails once; `slow` takes 2, 4 and 1 times the fastest."""
    seconds = {"fast": (1.0, 2.0, None), "slow": (2.0, 8.0, 3.0)}
    rows = (
        ComparisonRow(
            case=case,
            problem="opf",
            solver=solver,
            status="solved" if times[k] else "failed",
            seconds=times[k],
            message="" if times[k] else MARKUP,
        )
        for k, case in enumerate(["a", "b", "$c^$"])
        for solver, times in seconds.items()
    )
    return Comparison(rows=tuple(rows))

"""The same network or problem, written down in another way."""

from collections.abc import Iterator

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gridsolve._core.problem import NetworkProblem, Problem
from gridsolve.columns import Ints, ints
from gridsolve.network import Network
from gridsolve.problems.dispatch import Dispatch, LossFormula


def renumbered(network: Network, ids: ArrayLike | None = None) -> Network:
    """The buses under new ids, one a row. By default these are far apart and in reverse order."""
    buses, topology = network.buses, network.topology
    new: Ints = ints(1000 + 7 * np.argsort(np.argsort(-buses.id)) if ids is None else ids)
    return attrs.evolve(
        network,
        buses=attrs.evolve(buses, id=new),
        generators=attrs.evolve(network.generators, bus=new[topology.generator_bus]),
        branches=attrs.evolve(
            network.branches, from_bus=new[topology.from_bus], to_bus=new[topology.to_bus]
        ),
        dc_lines=attrs.evolve(
            network.dc_lines, from_bus=new[topology.dc_from_bus], to_bus=new[topology.dc_to_bus]
        ),
    )


def rebased(network: Network, base_mva: float) -> Network:
    """The same ohms and siemens, per unit of another power."""
    lines, ratio = network.branches, base_mva / network.base_mva
    branches = attrs.evolve(
        lines, r_pu=lines.r_pu * ratio, x_pu=lines.x_pu * ratio, b_pu=lines.b_pu / ratio
    )
    return attrs.evolve(network, branches=branches, base_mva=base_mva)


def shuffled(network: Network, seed: int = 0) -> Network:
    """The rows of every table in another order.

    In a power flow the first unit of a slack bus takes up the balance, so outputs may differ.
    """
    rng = np.random.default_rng(seed)
    tables = {name: getattr(network, name) for name in ("buses", "generators", "branches")}
    mixed = {name: table.take(rng.permutation(len(table))) for name, table in tables.items()}
    return attrs.evolve(network, **mixed)


def restatements(problem: Problem) -> Iterator[tuple[str, Problem]]:
    """Problems with the same answer, each with what was done. No key may name a bus or a row."""
    if isinstance(problem, NetworkProblem):
        for how, network in (
            ("renumbering the buses", renumbered(problem.network)),
            ("changing the MVA base", rebased(problem.network, 40.0)),
            ("reordering the rows", shuffled(problem.network)),
        ):
            yield how, attrs.evolve(problem, network=network)
    elif isinstance(problem, Dispatch):
        rows = np.arange(len(problem.units))
        yield "reordering the units", _of_units(problem, rows[::-1])
        doubled = _of_units(problem, np.append(rows, 0))
        idle = doubled.units.with_values(len(rows), in_service=False)
        yield "adding a unit that is out of service", attrs.evolve(doubled, units=idle)


def _of_units(problem: Dispatch, rows: Ints) -> Dispatch:
    losses = problem.losses
    if losses:
        losses = LossFormula(B=losses.B[np.ix_(rows, rows)], b=losses.b[rows], b0=losses.b0)
    return attrs.evolve(problem, units=problem.units.take(rows), losses=losses)

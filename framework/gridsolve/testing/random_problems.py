"""Feasible problems of each built-in kind, in the several forms that solvers specialise in."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from gridsolve._core.problem import Problem
from gridsolve._core.study import load
from gridsolve.curves import Costs
from gridsolve.network import Network
from gridsolve.problems.dispatch import Dispatch, LossFormula, Units
from gridsolve.testing.random_network import Features, quadratic_costs, random_network

# From a source of randomness and a size. The third argument multiplies the demand.
Maker = Callable[[Generator, int, float], Problem]


def random_units(rng: Generator, count: int, costs: str) -> Units:
    c0, c1, c2 = quadratic_costs(rng, count).polynomial.T
    p_min = rng.uniform(10, 60, count) * (rng.random(count) < 0.7)
    p_max = p_min + rng.uniform(20, 200, count)
    units = Units(p_min_mw=p_min, p_max_mw=p_max, c0=c0, c1=c1, c2=c2)
    if costs == "offers":
        ends = p_max[:, None] * [0.4, 0.7, 1.0]
        prices = np.sort(rng.uniform(10, 60, (count, 3)))
        return attrs.evolve(units, c1=0.0, c2=0.0, offer_to_mw=ends, offer_price=prices)
    if costs == "valve-points":
        ripple = rng.uniform([20, 0.03], [150, 0.08], (count, 2))
        return attrs.evolve(units, valve_e=ripple[:, 0], valve_f=ripple[:, 1])
    return units


def random_dispatch(
    rng: Generator, count: int, scale: float, costs: str = "quadratic", losses: bool = False
) -> Dispatch:
    """The demand is what some dispatch strictly within the limits delivers."""
    units = random_units(rng, count, costs)
    p_mw = units.p_min_mw + rng.uniform(0.1, 0.9, count) * (units.p_max_mw - units.p_min_mw)
    formula = None
    if losses:
        coupling = rng.uniform(0, 1, count)
        matrix = np.diag(rng.uniform(2, 10, count)) + np.outer(coupling, coupling) / count
        formula = LossFormula(B=1e-5 * matrix)
    demand_mw = p_mw.sum() - (formula.value(p_mw) if formula else 0)
    return Dispatch(units=units, demand_mw=scale * demand_mw, losses=formula, name="random")


def _on_network(
    kind: str,
    rng: Generator,
    count: int,
    scale: float,
    linear: bool = False,
    capped: bool = False,
    **keys: Any,
) -> Problem:
    features = {name: rng.random() < 0.7 for name in attrs.fields_dict(Features)}
    network = flat(random_network(rng, count, Features(**features)))
    units = network.generators
    if linear and units.cost is not None:
        units = attrs.evolve(units, cost=Costs(polynomial=units.cost.polynomial[:, :2]))
    if capped:
        rates = rng.uniform(0.2, 2, len(units))
        units = attrs.evolve(units, emission={"nox": rates})
        keys["emission_cap"] = {"nox": 1.01 * rates @ (units.p_mw * units.in_service)}
    network = attrs.evolve(network, generators=units)
    return load(network, kind, settings={**keys, "load_scale": scale})


def flat(network: Network) -> Network:
    return attrs.evolve(network, buses=attrs.evolve(network.buses, vm_pu=1.0, va_deg=0.0))


def _networks(kind: str, **forms: Mapping[str, Any]) -> dict[str, Maker]:
    return {name: functools.partial(_on_network, kind, **keys) for name, keys in forms.items()}


FORMS: Mapping[str, Mapping[str, Maker]] = {
    "dispatch": {
        "quadratic": random_dispatch,
        "offers": functools.partial(random_dispatch, costs="offers"),
        "losses": functools.partial(random_dispatch, losses=True),
        "valve-points": functools.partial(random_dispatch, costs="valve-points"),
    },
    "pf": _networks("pf", slack={}, shared={"participation": "capacity"}),
    "opf": _networks("opf", cost={}, losses={"objective": "losses"}, capped={"capped": True}),
    "dcopf": _networks("dcopf", quadratic={}, linear={"linear": True, "capped": True}),
    "fuzzy-dispatch": _networks("fuzzy-dispatch", linear={"linear": True, "capped": True}),
    "siting": _networks("siting", losses={"objective": "losses", "unit": {"p_max_mw": 15.0}}),
    "fuzzy-pf": _networks(
        "fuzzy-pf", loads={"all_loads": {"core_percent": 3, "support_percent": 8}}
    ),
}

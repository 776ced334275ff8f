"""Why an optimal power flow has no solution: the least relaxation of limits that gives it one."""

from collections.abc import Callable, Iterator

import attrs
import numpy as np

from gridsolve._core.answer import Answer, Status
from gridsolve.columns import Bools, Floats, Ints, Tables
from gridsolve.network import Network, name_buses
from gridsolve.numerics import Elastic, Give, Iterate, Restated, Stages
from gridsolve.problems.grid_nlp import GridNlp, PosedLimit
from gridsolve.problems.limits import Limit
from gridsolve.problems.relaxation_report import relaxation_message, relaxation_table

RELAXATION_SCREEN = "element", "limit", "bound", "needed", "excess", "unit"

# What 1 pu more room weighs, by the start of the limit's name; other limits weigh 1. Those that
# are not powers weigh that many times the mean load of a bus, so that the base does not matter.
_WEIGHTS = {"cap": 0.1, "generator p": 2.0}
_WEIGHTS_IN_MEAN_LOADS = {"vm": 10.0, "angle": 10.0, "tap": 10.0}
_MOST_ROOM = {"vm_min": 0.2, "vm_max": 0.1, "tap_min": 0.1, "tap_max": 0.1}
_LOAD_AS_LAST_RESORT, _LOAD_AS_FIRST_RESORT = 100.0, 0.02
# A shorter list of limits may weigh this much more than the least one.
_BREVITY = 0.1
# Without it the voltages are free wherever no limit binds, and a Newton method wanders.
_VOLTAGE_PULL = 0.03
# Per unit: what a solver's own tolerance leaves beyond a limit.
_NOISE = 1e-6


def unsupplied(network: Network, unserved: Bools) -> str | None:
    """Proof of infeasibility, if a bus that is cut off is among those with `unserved` load."""
    if not network.topology.live_bus.any():
        return "no generator is in service"
    if (stranded := network.topology.cut_off & unserved).any():
        return f"the load at {name_buses(network.buses.id[stranded])} is cut off from all supply"
    return None


@attrs.frozen(eq=False, kw_only=True)
class Diagnosis:
    """The search for the least relaxation of an NLP that did not solve.

    `limits_at` gives the problem's limits at a point, by the formulas of its check. An AC model
    also has the rows `q_balance` and the variables `vm`.
    """

    nlp: GridNlp
    stages: Stages
    limits_at: Callable[[Tables], list[Limit]]
    q_balance: Ints | None = None
    vm: Ints | None = None

    def verdict(self) -> Answer | Floats | None:
        """`infeasible` with its evidence, or a point that needs no relaxation, or no finding."""
        search = _Search.of(self)
        x = search.least(_LOAD_AS_LAST_RESORT)
        if x is None or search.drops_load(x):
            # No limit is the cause, so a list of limits would only hide how much load is too much.
            x = search.least(_LOAD_AS_FIRST_RESORT)
        if x is None:
            return None
        point, slacks = np.split(x, [len(self.nlp.x_start)])
        tables = self.nlp.tables(Iterate(point, 0 * self.nlp.y_start, 0 * point))
        table = relaxation_table([*self.limits_at(tables), *search.load_limits(slacks)])
        if len(table["element"]) == 0:
            return point
        return self.stages.answer(
            status=Status.INFEASIBLE,
            message=relaxation_message(self.nlp.grid.network, table),
            tables={"relaxation": table},
        )


@attrs.frozen(eq=False, kw_only=True)
class _Search:
    """One slack for each limit that may give, and then one for the load of each `loaded` bus."""

    diagnosis: Diagnosis
    gives: list[Give]
    weights: Floats
    most: Floats
    pull: Floats
    loaded: Ints
    load: Floats

    @classmethod
    def of(cls, diagnosis: Diagnosis) -> "_Search":
        nlp = diagnosis.nlp
        demand = nlp.grid.demand if diagnosis.q_balance is not None else nlp.grid.demand.real
        loaded = np.flatnonzero(demand)
        load = np.abs(demand[loaded])
        mean_load = float(load.mean()) if len(load) else 1.0
        gives: list[Give] = []
        weights, most = np.empty((2, 0))
        for limit in nlp.limits:
            # In an AC model a branch exceeds its rating at both ends at once.
            is_half = diagnosis.q_balance is not None and limit.name.startswith("rate")
            weight = _weight(limit, mean_load) / (1 + is_half)
            for index, is_upper, room in _room(nlp, limit):
                yields = room > 0
                slack = len(most) + np.arange(yields.sum())
                gives.append(Give(index=index[yields], slack=slack, is_upper=is_upper))
                weights = np.append(weights, np.full(len(slack), weight))
                most = np.append(most, room[yields])
        slack = len(most) + np.arange(len(load))
        for rows, part in ((nlp.p_balance, demand.real), (diagnosis.q_balance, demand.imag)):
            if rows is not None:
                share = part[loaded] / load
                gives.append(Give(index=rows[loaded], slack=slack, is_upper=None, rate=share))
        most = np.append(most, load)
        pull = np.zeros(len(nlp.x_start))
        if diagnosis.vm is not None:
            pull[diagnosis.vm] = _VOLTAGE_PULL * mean_load
        return cls(
            diagnosis=diagnosis,
            gives=gives,
            weights=weights,
            most=most,
            pull=pull,
            loaded=loaded,
            load=load,
        )

    def least(self, load_weight: float) -> Floats | None:
        """The NLP's variables and the slacks at the least weighted relaxation.

        An interior point spreads a relaxation evenly over all the limits that would do, so a
        second solve among those favours the larger ones. It starts where the first one ended,
        which also takes out what the pull on the voltages had added.
        """
        nlp, stages, count = self.diagnosis.nlp, self.diagnosis.stages, len(self.pull)
        weights = np.append(self.weights, np.full(len(self.load), load_weight))
        weights /= min(load_weight, 1.0)
        result = stages.minimize(Elastic(nlp, self.gives, weights, self.most, self.pull))
        if result.status is not Status.SOLVED:
            return None
        x = result.iterate.x
        point, slacks = np.split(x, [count])
        if not np.any(slacks > _NOISE):
            return x
        used = np.flatnonzero(slacks > _NOISE / 10)
        rank = np.argsort(np.argsort(-slacks[used], kind="stable"))
        favoured = weights[used] * (1 + _BREVITY * rank / (rank + 1))
        gives = [give.among(used) for give in self.gives]
        again = attrs.evolve(Restated.of(nlp), x_start=point)
        result = stages.minimize(Elastic(again, gives, favoured, self.most[used], self.pull))
        if result.status is not Status.SOLVED:
            return x
        point, fewer = np.split(result.iterate.x, [count])
        return np.append(point, np.bincount(used, fewer, len(slacks)))

    def drops_load(self, x: Floats) -> bool:
        return bool(np.any(x[len(x) - len(self.load) :] > _NOISE))

    def load_limits(self, slacks: Floats) -> list[Limit]:
        """What each bus is served, as a limit that its load sets; in Mvar if it has no MW."""
        grid = self.diagnosis.nlp.grid
        buses = grid.network.buses
        served = np.ones(len(buses))
        served[grid.bus_rows[self.loaded]] -= slacks[len(self.weights) :] / self.load
        return [
            Limit(
                name="load",
                table="bus",
                label=buses.label,
                value=served * load,
                bound=load,
                is_upper=is_upper,
                applies=applies & (load < 0 if is_upper else load > 0),
                unit=unit,
                per_unit=grid.network.base_mva,
            )
            for load, applies, unit in (
                (buses.load_mw, buses.load_mw != 0, "MW"),
                (buses.load_mvar, buses.load_mw == 0, "Mvar"),
            )
            for is_upper in (False, True)
        ]


def _weight(limit: PosedLimit, mean_load: float) -> float:
    quantity = limit.name.partition("_")[0]
    if quantity in _WEIGHTS_IN_MEAN_LOADS:
        return _WEIGHTS_IN_MEAN_LOADS[quantity] * mean_load
    return _WEIGHTS.get(quantity) or _WEIGHTS.get(f"{limit.table} {quantity}", 1.0)


def _room(nlp: GridNlp, limit: PosedLimit) -> Iterator[tuple[Ints, bool, Floats]]:
    """For each side of a limit: its places in (g, x), which side it is, and how far it may move."""
    on_x = limit.on == "x"
    bounds = (nlp.x_lower, nlp.x_upper) if on_x else (nlp.g_lower, nlp.g_upper)
    for is_upper in (limit.side > 0,) if limit.side else (False, True):
        bound = bounds[is_upper][limit.index]
        room = np.where(np.isfinite(bound), _MOST_ROOM.get(limit.name, np.inf), 0)
        # A condenser or a load does not become a generator, nor a generator a load.
        if (limit.table, limit.name) == ("generator", "p_max"):
            room[bound <= 0] = 0
        elif (limit.table, limit.name) == ("generator", "p_min") or limit.name == "vm_min":
            room = np.minimum(room, np.maximum(bound, 0))
        yield limit.index + on_x * len(nlp.g_lower), is_upper, room

"""What an operator reads from the cuts: reserves, the risk to each limit, and the quiet buses."""

from typing import Any

import attrs
import numpy as np

from gridsolve._core.check import DEFAULT_TOLERANCE
from gridsolve.columns import Bools, Columns, Floats
from gridsolve.fuzzy import TERMS, FuzzyNumber, in_words, term_memberships
from gridsolve.problems.fuzzy_pf.cuts import Cuts
from gridsolve.problems.fuzzy_pf.inputs import Inputs
from gridsolve.problems.fuzzy_pf.outputs import Outputs
from gridsolve.problems.limits import Limit, exceeded_table

_WORDED_TOTALS = "slack_mw", "losses_mw"
_STEPS = 32


def describe(
    cuts: Cuts, centre: Floats, inputs: Inputs, outputs: Outputs
) -> tuple[dict[str, Columns], dict[str, Any]]:
    """The tables and the summary of a fuzzy power flow."""
    network, lines = outputs.network, outputs.network.branches
    fuzzy, totals = outputs.unpack(cuts.corners)
    central, central_totals = outputs.unpack(centre, "centre_")
    keys: dict[str, Columns] = {
        "bus": {"id": network.buses.id},
        "generator": {"bus": network.generators.bus},
        "branch": {"from_bus": lines.from_bus, "to_bus": lines.to_bus},
        "dc_line": {"from_bus": network.dc_lines.from_bus, "to_bus": network.dc_lines.to_bus},
    }
    branch = fuzzy["branch"]
    branch["loading_percent"] = np.maximum(
        branch["loading_from_percent"], branch["loading_to_percent"]
    )
    tables = {name: {**keys[name], **fuzzy[name], **central[name]} for name in fuzzy}

    limits = _limits(cuts.subdivided(_STEPS), centre, outputs)
    exceeded = exceeded_table([limit for limit, _ in limits])
    possibility = np.zeros(len(exceeded["row"]))
    for limit, chance in limits:
        tables[limit.table][f"possibility_{limit.name}"] = chance
        listed = exceeded["limit"] == limit.name
        listed &= exceeded["table"] == limit.table
        possibility[listed] = chance[exceeded["row"][listed]]
    likeliest = np.argsort(-possibility, kind="stable")
    exceeded = {n: c[likeliest] for n, c in {**exceeded, "possibility": possibility}.items()}

    slack = cuts.corners[outputs.slices["slack_mw"]][0] - central_totals["centre_slack_mw"]
    vm = fuzzy["bus"]["vm_pu"][network.topology.live_bus]
    unreached = _unreached(cuts, centre, inputs, outputs)
    is_complete = np.array_equal(np.isnan(cuts.lower[0]), np.isnan(centre))
    summary = {
        **_loads(inputs),
        **totals,
        **central_totals,
        "reserve_up_mw": slack[3],
        "reserve_down_mw": -slack[0],
        "lowest_vm_pu": vm.min(),
        "highest_vm_pu": vm.max(),
        "exceeded_limits": len(possibility) if is_complete else None,
        "unreached_buses": None if unreached is None else network.buses.id[unreached],
    }
    extra = {"input": inputs.table(), "exceeded": exceeded, "in_words": _in_words(totals)}
    return {**tables, **extra}, summary


def _loads(inputs: Inputs) -> dict[str, Any]:
    live, load = inputs.network.topology.live_bus, inputs.network.buses.load_mw
    corners = np.repeat(load[:, None], 4, axis=1)
    own = inputs.column == "load_mw"
    corners[inputs.row[own]] = inputs.value.corners[own]
    unserved = {"unserved_mw": load[~live].sum()} if load[~live].any() else {}
    return {"load_mw": corners[live].sum(axis=0), **unserved}


def _limits(cuts: Cuts, centre: Floats, outputs: Outputs) -> list[tuple[Limit, Floats]]:
    """Each limit, at the worst end of the support, and the possibility that it is exceeded."""
    network, topology, base = outputs.network, outputs.network.topology, outputs.network.base_mva
    buses, units, lines = network.buses, network.generators, network.branches
    tables = {
        "bus": (buses.label, topology.live_bus),
        "generator": (units.label, topology.live_generator),
        "branch": (lines.label, topology.live_branch),
    }

    def ends(name: str) -> tuple[Floats, Floats]:
        return cuts.lower[:, outputs.slices[name]], cuts.upper[:, outputs.slices[name]]

    def largest(name: str) -> Floats:
        return np.asarray(np.abs(ends(name)).max(axis=0))

    def apparent(end: str) -> Floats:
        """Between the known levels, P and Q follow a flow that reverses better than |S| does."""
        reactive = f"branch.q_{end}_mvar"
        q = np.where(np.isnan(centre[outputs.slices[reactive]]), 0, largest(reactive))
        loading = largest(f"branch.loading_{end}_percent")
        return np.fmin(loading * lines.rate_mva / 100, np.hypot(largest(f"branch.p_{end}_mw"), q))

    vm, p, q = map(ends, ("bus.vm_pu", "generator.p_mw", "generator.q_mvar"))
    found = []
    for table, name, values, bound, unit in (
        ("bus", "vm_min", vm[0], buses.vm_min_pu, "pu"),
        ("bus", "vm_max", vm[1], buses.vm_max_pu, "pu"),
        ("generator", "p_min", p[0], units.p_min_mw, "MW"),
        ("generator", "p_max", p[1], units.p_max_mw, "MW"),
        ("generator", "q_min", q[0], units.q_min_mvar, "Mvar"),
        ("generator", "q_max", q[1], units.q_max_mvar, "Mvar"),
        ("branch", "rate_from", apparent("from"), lines.rate_mva, "MVA"),
        ("branch", "rate_to", apparent("to"), lines.rate_mva, "MVA"),
        ("branch", "p_max", largest("branch.p_from_mw"), lines.p_max_mw, "MW"),
    ):
        label, live = tables[table]
        limit = Limit(
            name=name,
            table=table,
            label=label,
            value=values[0],
            bound=bound,
            is_upper=not name.endswith("_min"),
            applies=live & np.isfinite(bound),
            unit=unit,
            per_unit=1.0 if unit == "pu" else base,
        )
        excess = attrs.evolve(limit, value=values).excess()
        found.append((limit, _possibility(cuts.alphas, excess)))
    return found


def _possibility(alphas: Floats, excess: Floats) -> Floats:
    """The highest α whose cut still has an excess, with straight sides between the levels."""
    beyond = excess > DEFAULT_TOLERANCE
    crossing = np.clip(excess[:-1] / (excess[:-1] - excess[1:]), 0, 1)
    share = np.select([beyond[1:], beyond[:-1]], [1, crossing], 0)
    return np.where(np.isnan(excess[0]), np.nan, np.diff(alphas) @ share)


def _unreached(cuts: Cuts, centre: Floats, inputs: Inputs, outputs: Outputs) -> Bools | None:
    """Live buses whose voltage, load and generation are all crisp, if those were computed."""
    topology = outputs.network.topology
    width = np.where(np.isnan(centre), 0, cuts.upper[0] - cuts.lower[0]) / outputs.per_unit
    widest = np.zeros(len(topology.live_bus))
    for name, at in (
        ("bus.vm_pu", np.arange(len(widest))),
        ("bus.va_deg", np.arange(len(widest))),
        ("generator.p_mw", topology.generator_bus),
        ("generator.q_mvar", topology.generator_bus),
    ):
        np.maximum.at(widest, at, width[outputs.slices[name]])
    if np.isnan(widest).any():
        return None
    widest[inputs.bus[inputs.value.area > 0]] = np.inf
    return topology.live_bus & (widest <= DEFAULT_TOLERANCE)


def _in_words(totals: dict[str, Any]) -> Columns:
    names = [name for name in _WORDED_TOTALS if totals[name] is not None]
    # Corners out of order fail the check; here they must only not raise.
    values = FuzzyNumber(np.sort(np.reshape([totals[name] for name in names], (-1, 4))))
    return {
        "total": np.array(names, str),
        "sentence": np.array([in_words(values[k], "MW") for k in range(len(names))], str),
        "centroid": values.centroid,
        "area": values.area,
        **dict(zip(TERMS, term_memberships(values).T, strict=True)),
    }

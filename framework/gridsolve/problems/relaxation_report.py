"""The table and the message that name the limits which must be relaxed."""

from collections.abc import Mapping

import attrs
import numpy as np

from gridsolve.columns import Columns
from gridsolve.network import Network
from gridsolve.problems.limits import Limit, exceeded_table

# Per unit: what a solver's own tolerance leaves beyond other limits while one gives.
_NOISE_BESIDE_A_CAUSE = 2e-5
_NAMED = 3


def relaxation_table(limits: list[Limit]) -> Columns:
    """Loads first, then the limits by share. A rating stands once, for the end that needs more."""
    largest = max(limit.excess().max(initial=0) for limit in limits)
    noise = min(largest / 1000, _NOISE_BESIDE_A_CAUSE)
    found = exceeded_table([attrs.evolve(each, applies=each.excess() > noise) for each in limits])
    table = {"needed" if name == "value" else name: column for name, column in found.items()}
    is_rating = np.char.startswith(table["limit"], "rate_")
    table["limit"] = np.where(is_rating, "rate", table["limit"])
    keys = np.char.add(table["element"], table["limit"])
    kept = np.sort(np.unique(keys, return_index=True)[1])
    first = np.where(table["limit"] == "load", -table["excess"], 0)[kept]
    return {name: column[kept[np.argsort(first, kind="stable")]] for name, column in table.items()}


def relaxation_message(network: Network, table: Columns) -> str:
    count, is_load = len(table["element"]), table["limit"] == "load"
    needs = [_need({name: table[name][row] for name in table}) for row in range(min(count, _NAMED))]
    if count > _NAMED:
        needs.append(f"and {count - _NAMED} more in the table 'relaxation'")
    opening = "no solution within the limits"
    topology = network.topology
    load = network.buses.load_mw[topology.live_bus].sum()
    capacity = network.generators.p_max_mw[topology.live_generator].sum()
    if load > capacity:
        opening = (
            f"the load of {_figure(load)} MW is beyond the {_figure(capacity)} MW of all units"
        )
    dropped = table["excess"][is_load & (table["unit"] == "MW") & (table["bound"] > 0)].sum()
    if dropped:
        opening += f"; no moderate relaxation was found to help, and {_figure(dropped)} MW must go"
    return f"{opening}: {'; '.join(needs)}"


def _need(row: Mapping[str, np.generic]) -> str:
    needed, bound = float(row["needed"].item()), float(row["bound"].item())
    amount, name = f"{_figure(abs(needed - bound))} {row['unit']}", str(row["limit"])
    if name == "load":
        return f"{row['element']} must drop {amount} of its {_figure(bound)}"
    which = "" if name == "rate" else f"{name} of "
    direction = "more" if needed > bound else "less"
    return f"{row['element']} needs {amount} {direction} than its {which}{_figure(bound)}"


def _figure(value: float) -> str:
    return np.format_float_positional(
        round(value, 9) + 0.0, 6 if value >= 100 else 4, fractional=False, trim="-"
    )

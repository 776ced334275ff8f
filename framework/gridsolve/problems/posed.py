"""The limits of a problem as bounds of an NLP, and their multipliers as result columns."""

from collections.abc import Callable, Iterable
from typing import Literal

import attrs
import numpy as np

from gridsolve.columns import Floats, Ints
from gridsolve.network import Network
from gridsolve.numerics import Iterate


@attrs.frozen(eq=False)
class PosedLimit:
    """Where a limit of the problem stands in the NLP.

    The `rows` of its `table` are bounds on the entries `index` of x or g: the upper bounds for
    `side` 1, the lower for −1, and both for 0. Moving such a bound outwards by 1 moves the limit
    by `per_unit` of the user's units, which may depend on x.
    """

    name: str
    table: str
    rows: Ints
    on: Literal["x", "g"]
    index: Ints
    side: int
    per_unit: Callable[[Floats], Floats | float]


def multiplier_columns(
    limits: Iterable[PosedLimit], iterate: Iterate, network: Network
) -> dict[str, dict[str, Floats]]:
    """The columns `mu_<name>` by table: what one more of the user's units of room saves."""
    lengths = {
        "bus": len(network.buses),
        "generator": len(network.generators),
        "branch": len(network.branches),
        "dc_line": len(network.dc_lines),
        "emission": len(network.generators.emission),
    }
    tables: dict[str, dict[str, Floats]] = {}
    for limit in limits:
        signed = (iterate.z if limit.on == "x" else iterate.y)[limit.index]
        size = np.maximum(limit.side * signed, 0) if limit.side else np.abs(signed)
        column = np.zeros(lengths[limit.table])
        column[limit.rows] = size / limit.per_unit(iterate.x)
        tables.setdefault(limit.table, {})[f"mu_{limit.name}"] = column
    return tables

"""Find what a figure needs in a solution of any kind."""

import numpy as np

from gridsolve._core.solution import Solution
from gridsolve.columns import Floats
from gridsolve.network import Generators, Network
from gridsolve.problems.dispatch import Dispatch
from gridsolve.problems.siting import Siting
from gridsolve.report.of_solution import misleads
from gridsolve.report.plots.canvas import drawable

_OBJECTIVE_UNITS = {
    "cost": ("$/h", "$/MWh"),
    "losses": ("MW", "MW/MW"),
    "emission": ("kg/h", "kg/MWh"),
}


def numbers(solution: Solution, table: str, column: str) -> Floats | None:
    """A column of crisp or fuzzy numbers, if any of them is known and can be trusted."""
    values = solution.tables.get(table, {}).get(column)
    if misleads(solution) or values is None or values.dtype.kind not in "fiu":
        return None
    is_usable = values.shape[1:] in ((), (4,)) and np.isfinite(values).any()
    return values.astype(float) if is_usable else None


def as_corners(values: Floats) -> Floats:
    """A crisp number is a trapezoid whose corners coincide."""
    return values if values.ndim == 2 else np.repeat(values[:, None], 4, axis=1)


def network_of(solution: Solution) -> Network | None:
    network = getattr(solution.instance, "network", None)
    return network if isinstance(network, Network) else None


def units_of(solution: Solution) -> Generators | None:
    """The units of the table `generator`. A solution read from JSON does not know them."""
    problem, network = solution.instance, network_of(solution)
    if isinstance(problem, Dispatch):
        return problem.units
    if isinstance(problem, Siting):
        site = solution.tables["site"]
        return problem.unit.placed(
            problem.network.generators, site["bus"][0], site["generator"][0] - 1
        )
    return network.generators if network else None


def identifiers(solution: Solution, table: str, column: str) -> list[str]:
    """A column as text, with the row's number where it is absent, empty or cannot be drawn."""
    columns = solution.tables[table]
    names = columns.get(column, [""] * len(next(iter(columns.values()))))
    return [
        name if name and (name.isascii() or drawable(name)) else str(row)
        for row, name in enumerate(map(str, names), 1)
    ]


def objective_units(solution: Solution) -> tuple[str, str]:
    """The unit of the objective, and that of its price for each MW."""
    objective = getattr(solution.instance, "objective", solution.settings.get("objective"))
    return _OBJECTIVE_UNITS.get(str(objective), ("objective", "objective/MW"))

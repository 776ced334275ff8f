"""A solved case: the network at the solution's point, with results in MATPOWER's columns."""

from typing import Any

import attrs
import numpy as np

from gridsolve import InputError, Network, Solution
from gridsolve.columns import Floats
from gridsolve_plugins.matpower import layout
from gridsolve_plugins.matpower.encoding import to_fields

_OUR_TABLES = {"bus": "bus", "gen": "generator", "branch": "branch", "dcline": "dc_line"}


def solved_fields(solution: Solution) -> dict[str, Any]:
    network = getattr(solution.instance, "network", None)
    if not isinstance(network, Network):
        raise InputError("the MATPOWER format needs a network, and this solution holds none")
    fields = to_fields(_at_point(network, solution))
    has_prices = "price" in solution.tables.get("bus", {})
    for shape in layout.TABLES:
        if (table := fields.get(shape.name)) is None:
            continue
        inputs = len(shape.columns) + (len(layout.GEN_EXTRAS) if shape is layout.GEN else 0)
        results = [
            _column(solution, _OUR_TABLES[shape.name], column, np.zeros(len(table)))
            for column in layout.RESULTS[shape.name].values()
            if has_prices or not column.startswith(("mu_", "price"))
        ]
        fields[shape.name] = np.column_stack([table[:, :inputs], *results])
    outcome = {"success": solution.solved, "f": solution.objective, "et": solution.seconds}
    for name, value in outcome.items():
        fields.pop(name, None)
        if value is not None:
            fields[name] = np.array([[float(value)]])
    return fields


def _column(solution: Solution, table: str, name: str, otherwise: Floats) -> Floats:
    """A result column, with `otherwise` wherever it was not computed."""
    column = solution.tables.get(table, {}).get(name, otherwise)
    if column.shape != otherwise.shape:
        raise InputError(f"a '{solution.problem}' result does not fit a MATPOWER case")
    return np.where(np.isfinite(column), column, otherwise)


def _at_point(network: Network, solution: Solution) -> Network:
    def moved(rows: Any, table: str, *same: str, **renamed: str) -> Any:
        columns = dict(zip(same, same, strict=True)) | renamed
        return attrs.evolve(
            rows,
            **{f: _column(solution, table, name, getattr(rows, f)) for f, name in columns.items()},
        )

    buses = moved(network.buses, "bus", "vm_pu", "va_deg")
    shed = _column(solution, "bus", "shed_mw", np.zeros(len(buses)))
    units = moved(network.generators, "generator", "p_mw", "q_mvar")
    links = moved(network.dc_lines, "dc_line", "q_from_mvar", "q_to_mvar", p_mw="p_from_mw")
    # An optimum chooses the voltages, so they become the set points. A power flow was given them.
    if solution.objective is not None:
        vm, topology = _column(solution, "bus", "vm_pu", np.zeros(len(buses))), network.topology

        def held(bus: Any, set_point: Floats) -> Floats:
            return np.where(vm[bus] > 0, vm[bus], set_point)

        units = attrs.evolve(units, vm_pu=held(topology.generator_bus, units.vm_pu))
        links = attrs.evolve(
            links,
            vm_from_pu=held(topology.dc_from_bus, links.vm_from_pu),
            vm_to_pu=held(topology.dc_to_bus, links.vm_to_pu),
        )
    return attrs.evolve(
        network,
        buses=attrs.evolve(buses, load_mw=buses.load_mw - shed),
        generators=units,
        branches=moved(network.branches, "branch", "tap"),
        dc_lines=links,
    )

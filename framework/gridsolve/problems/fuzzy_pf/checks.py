"""What must hold of any fuzzy power flow, and of one whose bounds are attained."""

from collections.abc import Callable, Sequence

import numpy as np

from gridsolve._core.check import DEFAULT_TOLERANCE, Violation, point_column
from gridsolve.columns import Floats, Tables
from gridsolve.errors import InputError
from gridsolve.problems.fuzzy_pf.cuts import Cuts, ListedCuts
from gridsolve.problems.fuzzy_pf.inputs import Inputs
from gridsolve.problems.fuzzy_pf.outputs import Outputs, numbers

Examine = Callable[[Floats, Tables], tuple[Floats, Sequence[Violation]]]


def _worst(name: str, amounts: Floats, outputs: Outputs) -> Violation:
    """The largest of amounts that have a column an output. NaN marks what was not computed."""
    largest = np.fmax.reduce(np.atleast_2d(amounts), axis=0, initial=0) / outputs.per_unit
    return Violation.worst(name, largest, lambda output: str(outputs.names[output]))


def shape(cuts: Cuts, centre: Floats, outputs: Outputs) -> list[Violation]:
    """Each cut lies in the one below it, and the core holds the central power flow."""
    inward = np.vstack([-np.diff(cuts.lower, axis=0), np.diff(cuts.upper, axis=0)])
    outside = np.array([cuts.lower[-1] - centre, centre - cuts.upper[-1]])
    known = np.isfinite([*cuts.lower, *cuts.upper])
    torn = known.any(axis=0) & ~(known.all(axis=0) & np.isfinite(centre))
    return [
        _worst("nested_cuts", inward, outputs),
        _worst("centre_in_core", outside, outputs),
        _worst("corners", np.where(torn, np.inf, 0), outputs),
    ]


def completeness(cuts: Cuts, centre: Floats, outputs: Outputs) -> Violation:
    """Whatever the central power flow has, the fuzzy one has too."""
    return _worst(
        "corners", np.where(np.isnan(cuts.lower[0]) > np.isnan(centre), np.inf, 0), outputs
    )


def reach(cuts: Cuts, centre: Floats, inputs: Inputs, outputs: Outputs) -> list[Violation]:
    """Kirchhoff's law on cuts: a bus's branches and free units can carry all that it may inject.

    A bus with a DC line, or with a shunt that follows its voltage, is left out.
    """
    network, topology = inputs.network, inputs.network.topology
    count = len(network.buses)
    terminal = np.isin(np.arange(count), [topology.dc_from_bus, topology.dc_to_bus])
    # Both are distances from the centre: down to a and b, then up to c and d.
    stated = (inputs.value - inputs.value.centre).corners * (-1, -1, 1, 1)
    found = (cuts.corners - centre[:, None]) * (-1, -1, 1, 1)
    violations = []
    for part, unit, shunt in (
        ("p", "mw", network.buses.shunt_mw),
        ("q", "mvar", network.buses.shunt_mvar),
    ):
        own_loads, own_units = (inputs.column == c for c in (f"load_{unit}", f"{part}_{unit}"))
        units = found[outputs.slices[f"generator.{part}_{unit}"]].copy()
        given = inputs.row[own_units]
        astray = np.fmax.reduce(abs(units[given] - stated[own_units]), axis=1, initial=0)
        units[given] = 0
        lack = np.zeros((count, 4))
        for at, amounts in (
            (inputs.bus[own_units], stated[own_units]),
            (inputs.bus[own_loads], stated[own_loads, ::-1]),
            (topology.generator_bus, -units[:, ::-1]),
            (topology.from_bus, -found[outputs.slices[f"branch.{part}_from_{unit}"]]),
            (topology.to_bus, -found[outputs.slices[f"branch.{part}_to_{unit}"]]),
        ):
            np.add.at(lack, at, amounts)
        lack = np.where(terminal | (shunt != 0), 0, np.fmax.reduce(lack, axis=1, initial=0))
        off = np.bincount(given, astray, len(units))
        violations += [
            Violation.worst(f"{part}_range", lack / network.base_mva, network.buses.label),
            Violation.worst(f"{part}_range", off / network.base_mva, network.generators.label),
        ]
    return violations


def attainment(
    tables: Tables, cuts: Cuts, inputs: Inputs, outputs: Outputs, examine: Examine
) -> list[Violation]:
    """Each bound is reached by a power flow with inputs in its cut, and none goes beyond it."""
    listed = ListedCuts.of(tables, outputs)
    values, points = _witnesses(tables, len(inputs), outputs)
    ends = inputs.value.cut(cuts.alphas[:, None])
    level = np.searchsorted(cuts.alphas, listed.alpha)
    bounds = np.array([cuts.lower, cuts.upper])
    named = np.array(
        [point_column(tables, "cut", f"{end}_witness", len(level)) for end in ("lower", "upper")]
    )
    # A bound that names no witness stays infinitely far from being attained.
    unattained = np.where(np.isnan(bounds), np.nan, np.inf)
    beyond, faults = np.zeros(len(outputs)), []
    for witness, (value, point) in enumerate(zip(values, points, strict=True)):
        vector, found = examine(value, outputs.unpack(point)[0])
        worst = Violation.worst("", [fault.amount for fault in found])
        faults.append(worst.amount)
        astray = np.max([ends.lower - value, value - ends.upper], axis=(0, 2), initial=0)
        inside = astray <= DEFAULT_TOLERANCE**2 * np.max(abs(value), initial=1)
        gaps = np.vstack([beyond, cuts.lower[inside] - vector, vector - cuts.upper[inside]])
        beyond = np.fmax.reduce(gaps, axis=0)
        side, row = np.nonzero((named == witness) & inside[level])
        place = side, level[row], listed.output[row]
        unattained[place] = abs(bounds[place] - vector[listed.output[row]])
    restated = np.zeros(len(outputs))
    differences = bounds[:, level, listed.output] - [listed.lower, listed.upper]
    np.maximum.at(restated, listed.output, np.nan_to_num(abs(differences), nan=np.inf).max(axis=0))
    return [
        Violation.worst("witness_power_flow", faults, lambda witness: f"witness {witness}"),
        _worst("attained", np.vstack([*unattained, restated]), outputs),
        _worst("witness_in_cut", beyond, outputs),
    ]


def _witnesses(tables: Tables, input_count: int, outputs: Outputs) -> tuple[Floats, Floats]:
    """Each witness's inputs, and its point as a vector of outputs."""
    table = tables["witness"]
    count = len(table.get("inputs", ()))
    values = numbers(table.get("inputs"), (count, input_count), "witness.inputs")
    if not np.isfinite(values).all():
        raise InputError("the solution's witness.inputs has a gap")
    points = np.full((count, len(outputs)), np.nan)
    for name, place in outputs.point_columns.items():
        points[:, place] = numbers(table.get(name), points[:, place].shape, f"witness.{name}")
    return values, points

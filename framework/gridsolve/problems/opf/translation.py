"""Between an iterate of the OPF's NLP and the tables of a solution."""

from typing import TYPE_CHECKING

import numpy as np

from gridsolve.columns import Floats, Tables
from gridsolve.numerics import Iterate
from gridsolve.problems.opf.start import earlier
from gridsolve.problems.posed import multiplier_columns

if TYPE_CHECKING:
    from gridsolve.problems.opf.formulation import OpfNlp


def tables_from(nlp: "OpfNlp", iterate: Iterate) -> Tables:
    grid, x, y = nlp.grid, iterate.x, iterate.y
    base = grid.network.base_mva
    p_unit, p_from, _ = grid.split_sources(x[nlp.p] * base)
    q_unit, q_from, q_to = grid.split_sources(x[nlp.q] * base)
    tables: dict[str, dict[str, Floats]] = {
        "bus": {
            "id": grid.network.buses.id,
            "vm_pu": grid.bus_column(x[nlp.vm]),
            "va_deg": grid.bus_column(np.degrees(x[nlp.va])),
            "price": grid.bus_column(y[nlp.p_balance] / base - _price_offset(nlp)),
            "price_q": grid.bus_column(y[nlp.q_balance] / base),
        },
        "generator": {
            "p_mw": grid.generator_column(p_unit),
            "q_mvar": grid.generator_column(q_unit),
        },
        "branch": {},
    }
    if nlp.problem.tap_ranged.any():
        tap = nlp.problem.tap_bounds[0].copy()
        before_tap = nlp.vm[grid.from_bus[nlp.tapped]]
        tap[grid.branch_rows[nlp.tapped]] = x[before_tap] / x[nlp.behind_tap]
        tables["branch"]["tap"] = tap
    if len(grid.network.dc_lines):
        tables["dc_line"] = {
            "p_from_mw": grid.dc_line_column(-p_from),
            "p_to_mw": grid.dc_line_column(grid.split_sources(x[nlp.p] * base)[2]),
            "q_from_mvar": grid.dc_line_column(q_from),
            "q_to_mvar": grid.dc_line_column(q_to),
        }
    for name, columns in multiplier_columns(nlp.limits, iterate, grid.network).items():
        tables[name] = tables.get(name, {}) | columns
    return tables


def iterate_from(nlp: "OpfNlp", tables: Tables) -> Iterate:
    """The NLP's start with the multipliers in the tables, and 0 for any that they lack."""
    grid, x = nlp.grid, nlp.x_start
    base = grid.network.base_mva
    y, z = nlp.y_start.copy(), np.zeros(len(x))
    price, price_q = (earlier(tables, "bus", name, grid.bus_rows) for name in ("price", "price_q"))
    y[nlp.p_balance] = np.nan_to_num(price + _price_offset(nlp)) * base
    y[nlp.q_balance] = np.nan_to_num(price_q) * base
    for limit in nlp.limits:
        size = np.nan_to_num(earlier(tables, limit.table, f"mu_{limit.name}", limit.rows))
        side = limit.side or np.sign(nlp.constraints(x)[limit.index])
        (z if limit.on == "x" else y)[limit.index] += side * size * limit.per_unit(x)
    return Iterate(x, y, z)


def _price_offset(nlp: "OpfNlp") -> float:
    """The NLP counts losses as generation less a fixed demand, so it prices a load's own MW too."""
    return 1.0 if nlp.problem.objective == "losses" else 0.0

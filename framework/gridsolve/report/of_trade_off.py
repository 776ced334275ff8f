"""The outline of a cost-emission trade-off."""

import math

import numpy as np

from gridsolve.columns import Ints
from gridsolve.problems.dcopf import TradeOff
from gridsolve.report.parts import Listing, Outline
from gridsolve.report.wording import ABSENT, counted, in_words

_UNITS_A_SCREEN, _UNITS_A_PAGE = 6, 24
_LEAST_CHANGE_MW = 5e-4


def moving_units(result: TradeOff) -> Ints:
    """The generators whose output changes along the curve, the largest change first."""
    change = np.ptp(result.p_mw, axis=0) if len(result.p_mw) else np.empty(0)
    return np.argsort(-change, kind="stable")[: np.count_nonzero(change > _LEAST_CHANGE_MW)]


def outline(result: TradeOff, most_rows: int | None) -> Outline:
    """Its points are what was asked for, so none is left out."""
    count, moving = len(result.p_mw), moving_units(result)
    shown = moving[: _UNITS_A_SCREEN if most_rows is None else _UNITS_A_PAGE]
    found = counted(count, "breakpoint" if result.exact else "point")
    remarks = [result.message] if result.message else []
    if count == 1 and result.solved:
        remarks.append("The cheapest dispatch is also the cleanest.")
    more = f"and {len(moving) - len(shown)} more generators move; --format json or csv has them all"
    return Outline(
        title=result.case,
        status=in_words(result.status),
        solved=result.solved,
        method=f"{result.pollutant} by {result.solver}, {found}",
        remarks=remarks,
        facts=_ends(result) if most_rows and result.solved else {},
        listings=[_points(result, shown)] if count else [],
        notes=[more] if len(moving) > len(shown) else [],
    )


def _ends(result: TradeOff) -> dict[str, str]:
    return {
        f"{end}_{column}": f"{result.curve[column][point]:z.2f}"
        for end, point in (("cleanest", 0), ("cheapest", -1))
        for column in ("emission_kg_h", "cost")
    }


def _points(result: TradeOff, units: Ints) -> Listing:
    columns = {
        name: values
        for name, values in result.curve.items()
        if name != "shed_mw" or values.max() > _LEAST_CHANGE_MW
    } | {f"p{unit + 1}_mw": result.p_mw[:, unit] for unit in np.sort(units)}
    return Listing(
        title="From the cleanest dispatch to the cheapest",
        header=list(columns),
        rows=[
            [ABSENT if math.isnan(value) else f"{value:z.3f}" for value in point]
            for point in zip(*columns.values(), strict=True)
        ],
        numeric=range(len(columns)),
    )

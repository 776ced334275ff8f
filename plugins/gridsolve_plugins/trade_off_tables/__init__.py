"""The cost-emission trade-off as text, CSV and JSON."""

import math
import textwrap
from collections.abc import Callable

import numpy as np

from gridsolve.files import aligned, csv_text, printable
from gridsolve.plugin import Formatter, hookimpl
from gridsolve.problems.dcopf import TradeOff

_WIDTH = 100
_UNITS_ON_SCREEN = 6
_LEAST_CHANGE_MW = 5e-4


class Text(Formatter[TradeOff]):
    name = "text"
    subject = "trade-off"
    suffixes = (".txt",)

    def render(self, result: TradeOff) -> str:
        count = len(result.p_mw)
        found = f"{count} {'breakpoint' if result.exact else 'point'}{'s' * (count != 1)}"
        status = result.status.replace("_", " ")
        lines = [
            printable(f"{result.case}: {status} ({result.pollutant} by {result.solver}, {found})"),
            *textwrap.wrap(printable(result.message), _WIDTH),
        ]
        if count == 1 and result.solved:
            lines.append("The cheapest dispatch is also the cleanest.")
        return "\n".join([*lines, *(["", *_table(result)] if count else [])])


def _table(result: TradeOff) -> list[str]:
    change = np.ptp(result.p_mw, axis=0)
    moving = np.argsort(-change, kind="stable")[: np.count_nonzero(change > _LEAST_CHANGE_MW)]
    columns = {
        name: values
        for name, values in result.curve.items()
        if name != "shed_mw" or values.max() > _LEAST_CHANGE_MW
    } | {_header(unit): result.p_mw[:, unit] for unit in np.sort(moving[:_UNITS_ON_SCREEN])}
    cells = [
        [name, *("-" if math.isnan(value) else f"{value:z.3f}" for value in values)]
        for name, values in columns.items()
    ]
    lines = aligned(list(zip(*cells, strict=True)), right=range(len(cells)))
    if len(moving) > _UNITS_ON_SCREEN:
        more = len(moving) - _UNITS_ON_SCREEN
        lines.append(f"and {more} more generators move; --format json or csv has them all")
    return lines


def _header(unit: int | np.integer) -> str:
    return f"p{unit + 1}_mw"


class Csv(Formatter[TradeOff]):
    name = "csv"
    subject = "trade-off"
    suffixes = (".csv",)

    def render(self, result: TradeOff) -> str:
        header = [*result.curve, *map(_header, range(len(result.generator_bus)))]
        return csv_text([header, *np.column_stack([*result.curve.values(), result.p_mw])])


class Json(Formatter[TradeOff]):
    name = "json"
    subject = "trade-off"
    suffixes = (".json",)

    def render(self, result: TradeOff) -> str:
        return result.to_json()


@hookimpl
def register_formatters(register: Callable[[type], None]) -> None:
    for formatter in (Text, Csv, Json):
        register(formatter)

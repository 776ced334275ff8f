"""The cost-emission trade-off as CSV and JSON."""

from collections.abc import Callable

import numpy as np

from gridsolve.files import csv_text
from gridsolve.plugin import Formatter, hookimpl
from gridsolve.problems.dcopf import TradeOff


class Csv(Formatter[TradeOff]):
    name = "csv"
    subject = "trade-off"
    suffixes = (".csv",)

    def render(self, result: TradeOff) -> str:
        header = [*result.curve, *(f"p{unit + 1}_mw" for unit in range(result.p_mw.shape[1]))]
        return csv_text([header, *np.column_stack([*result.curve.values(), result.p_mw])])


class Json(Formatter[TradeOff]):
    name = "json"
    subject = "trade-off"
    suffixes = (".json",)

    def render(self, result: TradeOff) -> str:
        return result.to_json()


@hookimpl
def register_formatters(register: Callable[[type], None]) -> None:
    for formatter in (Csv, Json):
        register(formatter)

"""Every field of every row, with all its digits."""

import attrs

from gridsolve import Comparison
from gridsolve.files import csv_text
from gridsolve.plugin import ComparisonRow, Formatter


class Json(Formatter[Comparison]):
    name = "json"
    subject = "comparison"
    suffixes = (".json",)

    def render(self, result: Comparison) -> str:
        return result.to_json()


class Csv(Formatter[Comparison]):
    name = "csv"
    subject = "comparison"
    suffixes = (".csv",)

    def render(self, result: Comparison) -> str:
        header = [name for name in attrs.fields_dict(ComparisonRow) if name != "options"]
        return csv_text([header, *([getattr(row, name) for name in header] for row in result.rows)])

"""The tables of a solution as CSV: all under one header, or a file for each in a ZIP archive."""

import io
import json
import re
import zipfile
from collections.abc import Callable, Iterator
from typing import Any

from gridsolve import Solution
from gridsolve.columns import Columns
from gridsolve.files import csv_text
from gridsolve.plugin import Formatter, hookimpl
from gridsolve.report import flat_tables


class Csv(Formatter[Solution]):
    """One rectangle, so that any CSV reader takes it. A row names its table in `section`."""

    name = "csv"
    suffixes = (".csv",)

    def render(self, result: Solution) -> str:
        tables = flat_tables(result)
        header = list(dict.fromkeys(column for table in tables.values() for column in table))
        rows = (
            [name, number, *map(row.get, header)]
            for name, table in tables.items()
            for number, row in enumerate(_rows(table), 1)
        )
        return csv_text([["section", "number", *header], *rows])


class CsvZip(Formatter[Solution]):
    name = "csv-zip"
    suffixes = (".zip",)

    def render(self, result: Solution) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, table in flat_tables(result).items():
                text = csv_text([table, *(row.values() for row in _rows(table))])
                # A plugin's name for a table must not become a path.
                archive.writestr(re.sub(r"[^\w-]", "_", name) + ".csv", text)
        return buffer.getvalue()


def _rows(table: Columns) -> Iterator[dict[str, Any]]:
    columns = (
        [json.dumps(cell) for cell in column] if column.dtype.kind == "O" else column.tolist()
        for column in table.values()
    )
    return (dict(zip(table, cells, strict=True)) for cells in zip(*columns, strict=True))


@hookimpl
def register_formatters(register: Callable[[type], None]) -> None:
    register(Csv)
    register(CsvZip)

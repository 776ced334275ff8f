"""Turn a table into Units."""

import collections
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gridsolve.columns import Floats
from gridsolve.errors import InputError, suggestion
from gridsolve.files import TextTable, header_key, read_table
from gridsolve.plugin import Reader
from gridsolve.problems.dispatch import Units
from gridsolve_plugins.unit_table.headers import (
    FIELDS,
    heat_unit,
    is_ambiguous,
    meaning,
    other_unit,
)

_Headers = dict[tuple[str, int | None], str]
_PRICED_BY = {"c1", "c2", "c3", "h1", "h2", "h3", "offer_price", "points_cost"}
_PARTNERS = {"offer_to_mw": "offer_price", "points_mw": "points_cost"}
_PARTNERS |= {second: first for first, second in _PARTNERS.items()}
_STATES = {
    **dict.fromkeys(("", "1", "1.0", "true", "yes", "y", "on", "active", "in service"), True),
    **dict.fromkeys(("0", "0.0", "false", "no", "n", "off", "inactive", "out of service"), False),
}
_HOW_TO_NAME = "name them c2, c1 and c0, for a cost of c2·P² + c1·P + c0"


class UnitTableFile(Reader):
    name = "unit-table"
    suffixes = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")

    def accepts(self, source: object) -> bool:
        # The table reader tells how to save these.
        older = isinstance(source, Path) and source.suffix.lower() in (".xls", ".ods")
        return older or super().accepts(source)

    def read(self, source: Path) -> Units:
        table = read_table(source, lambda text: meaning(text) is not None or is_ambiguous(text))
        headers = _headers(table)
        columns: dict[str, Any] = {}
        faults = []
        for (field, number), header in sorted(headers.items()):
            try:
                if number is None:
                    columns[field] = _column(table, field, header)
                else:
                    columns.setdefault(field, []).append(_numbers(table, header, np.nan))
            except InputError as error:
                faults.append(str(error))
        if faults:
            raise InputError("\n  ".join(faults))
        series = {field for field, number in headers if number is not None}
        columns |= {field: np.column_stack(columns[field]) for field in series}
        _check_rows(table, headers)
        try:
            places = [f"line {line}" for line in table.lines]
            return Units(**columns, place=places, warnings=tuple(_warnings(table, headers)))
        except InputError as error:
            raise table.error(str(error)) from None


def _headers(table: TextTable) -> _Headers:
    """The column of each field. Whatever could be misread is refused."""
    if letters := [header for header in table.columns if is_ambiguous(header)]:
        raise table.error(
            f"the columns {', '.join(letters)} are ambiguous, since books order the coefficients "
            f"both ways; {_HOW_TO_NAME}, and those of valve points valve_e and valve_f"
        )
    found: _Headers = {}
    # Of several columns that could name the units, one that says "name" goes first.
    for header in sorted(table.columns, key=lambda each: "name" not in header_key(each)):
        key = meaning(header)
        if key is None or (key == ("name", None) and key in found):
            continue
        if key in found:
            raise table.error(f"the columns '{found[key]}' and '{header}' both give {key[0]}")
        if unit := other_unit(header):
            raise table.error(f"is in {unit}; convert it to MW, MWh and radians", header)
        found[key] = header
    _require_enough(table, {field for field, _ in found})
    _require_matching(table, found)
    return found


def _require_enough(table: TextTable, fields: set[str]) -> None:
    seen = f"the columns are {', '.join(list(table.columns)[:20])}"
    if not table.has_header:
        raise table.error("has no header; start with one such as name,p_min_mw,p_max_mw,c2,c1,c0")
    if not fields & {"p_max_mw", "offer_to_mw", "points_mw"}:
        raise table.error(f"a table of units needs a column p_max_mw; {seen}")
    if not fields & _PRICED_BY:
        raise table.error(f"no column gives costs; {_HOW_TO_NAME}; {seen}")
    if {"c1", "c2", "c3"} <= fields and "c0" not in fields:
        raise table.error(f"c1, c2 and c3 without c0 are ambiguous; {_HOW_TO_NAME}")
    if len(fields & {"valve_e", "valve_f"}) == 1:
        raise table.error(f"valve points need both valve_e and valve_f; {seen}")
    if "fuel_price" in fields and not fields & {"h0", "h1", "h2", "h3"}:
        raise table.error(f"a fuel price needs a heat-rate curve h0, h1, h2; {seen}")


def _require_matching(table: TextTable, headers: _Headers) -> None:
    for (field, number), header in headers.items():
        if number is not None and (_PARTNERS[field], number) not in headers:
            raise table.error(f"no column gives {_PARTNERS[field]} number {number}", header)
    heat = {unit: header for header in headers.values() if (unit := heat_unit(header))}
    if len(heat) > 1:
        first, second, *_ = heat.values()
        raise table.error(f"the columns '{first}' and '{second}' differ in their unit of heat")


def _column(table: TextTable, field: str, header: str) -> Any:
    if field == "name":
        return table.texts(header)
    if field != "in_service":
        return _numbers(table, header, np.nan if field in ("p_max_mw", "fuel_price") else 0.0)
    states = [_STATES.get(text.lower()) for text in table.texts(header)]
    if None in states:
        raise table.error("expected 1 or 0, yes or no", header, states.index(None))
    return states


def _numbers(table: TextTable, header: str, blank: float) -> Floats:
    if any(shares := [text.endswith("%") for text in table.texts(header)]):
        raise table.error("expected an amount, not a percentage", header, shares.index(True))
    return table.numbers(header, blank)


def _check_rows(table: TextTable, headers: _Headers) -> None:
    """Refuse rows that are no units, which would otherwise pass for free capacity."""
    table.refuse_totals(headers.get(("name", None)))
    prices = [table.texts(header) for key, header in headers.items() if key[0] in _PRICED_BY]
    for row, cells in enumerate(zip(*prices, strict=True)):
        if not any(cells):
            raise table.error("the unit has no cost; write 0 if it is free", row=row)


def _warnings(table: TextTable, headers: _Headers) -> Iterator[str]:
    absent = set(FIELDS) - {field for field, _ in headers}
    for header in table.columns:
        if header not in headers.values():
            hint = suggestion(header, absent)
            yield f"the column '{header}' is not used{hint if hint.endswith('?') else ''}"
    for (field, _), header in headers.items():
        if field in ("p_min_mw", "c1", "c2") and "" in (cells := table.texts(header)):
            line = table.lines[cells.index("")]
            yield f"empty cells of the column '{header}' count as 0, the first on line {line}"
    if names := headers.get(("name", None)):
        name, count = collections.Counter(table.texts(names)).most_common(1)[0]
        if name and count > 1:
            yield f"{count} units are called '{name}'; each row counts as a unit of its own"

"""Scenarios from a table, whose headers say what each column changes."""

import difflib
import logging
import math
import numbers
import os
import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridsolve._core.problem import Problem
from gridsolve._core.scenarios.family import Family
from gridsolve._core.scenarios.source import Chunk, Source
from gridsolve._core.scenarios.targets import (
    Elements,
    Target,
    element_target,
    elements_of,
    names_element,
    row_of,
)
from gridsolve._core.settings import parse_assignments
from gridsolve.errors import InputError, blamed_on, suggestion
from gridsolve.files import TextTable, header_key, read_table
from gridsolve.files.sheets import Cell, is_number

_log = logging.getLogger("gridsolve")

_LABEL = re.compile(
    r"(?<![a-z])(label|name|id|index|case|scenario|sample|t|time|timestamp|date|datetime|minute"
    r"|hour|day|week|month|season|year|period|snapshot|step)s?(?![a-z])|^column 1$|^unnamed: 0$",
    re.IGNORECASE,
)
_POWER = re.compile(r"load|demand|scale|wind|mw|mvar", re.IGNORECASE)
_SAMPLED_CELLS = 1000
_SWITCHES = {"1": 1, "true": 1, "yes": 1, "on": 1, "0": 0, "false": 0, "no": 0, "off": 0}
_TRIED_TEXTS = 16
_PER_UNIT = "pu", "scale"


def from_table(family: Family, given: Any, asked: Collection[str]) -> Source:
    """The scenarios of a file, or of a mapping of columns. The headers `asked` for are labels."""
    keys = family.keys()
    table = _read(given, keys)
    settings = {header: key for header in table.columns if (key := _key(header, keys))}
    values = {Target(key): _setting(table, header) for header, key in settings.items()}
    headers = {Target(key): header for header, key in settings.items()}
    keyed = Chunk(first=0, count=len(table), values=dict(values), carried={})
    _try_settings(family, table, keyed)
    base = family.base(keyed.changes(0))

    elements, labels = elements_of(base), {}
    for header in table.columns:
        target = Target(settings[header]) if header in settings else None
        if target is None and names_element(_bare(header)) and not _LABEL.fullmatch(header):
            with blamed_on(f"{table.origin}, column '{header}'"):
                target = element_target(_bare(header), elements)
                _require_input(target, base)
            values[target] = _element_values(table, header, target, elements[target.table])
        if target is not None and headers.setdefault(target, header) != header:
            raise table.error(f"'{header}' and '{headers[target]}' change the same value")
        if target is None and header not in asked:
            _require_label(table, header, keys)
        if target is None or header in asked:
            labels[header] = np.array(table.texts(header), dtype=np.dtypes.StringDType())
    if not values:
        raise table.error(
            "no column changes the study; a header is a key of the study, such as load_scale, "
            "or names an element, such as bus.14.load_mw or branch_out"
        )
    whole = Chunk(first=0, count=len(table), values=values, carried={"labels": labels})
    own = {key: family.settings.get(key.partition(".")[0]) for key in settings.values()}
    return Source(
        family=family,
        base=base,
        base_changes=keyed.changes(0),
        count=whole.count,
        identity=(whole, own),
        blocks=lambda: iter([whole]),
        labels=tuple(labels),
    )


def _read(given: Any, keys: Collection[str]) -> TextTable:
    def knows(header: str) -> bool:
        return bool(_key(header, keys) or names_element(header) or _LABEL.fullmatch(header))

    if isinstance(given, str | os.PathLike):
        table = read_table(Path(given), knows)
        table.refuse_totals()
        return table
    try:
        columns = {str(header): _cells(column) for header, column in given.items()}
    except (AttributeError, TypeError):
        raise InputError("table must be a path, a DataFrame or a mapping of columns") from None
    lengths = {len(column) for column in columns.values()}
    if len(lengths) != 1 or lengths == {0}:
        raise InputError("the table's columns must have one length, of at least one row")
    index = getattr(given, "index", None)
    if index is not None and type(index).__name__ != "RangeIndex":
        columns = {str(index.name or "index"): [str(label) for label in index], **columns}
    lines = range(1, lengths.pop() + 1)
    cells = {header: np.array(column, dtype=object) for header, column in columns.items()}
    return TextTable(origin="table", columns=cells, lines=lines, has_header=True, delimiter=",")


def _cells(column: Iterable[Any]) -> list[Cell]:
    def cell(value: Any) -> Any:
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            return "" if math.isnan(value) else value
        return "" if value is None or str(value) == "<NA>" else str(value)

    if isinstance(column, str):
        raise TypeError
    return [cell(value) for value in column]


def _bare(header: str) -> str:
    """A header without the unit in brackets that only repeats its name, as `p_mw (MW)` does."""
    found = re.fullmatch(r"(.+?) ?[(\[](.*)[)\]]", header)
    if found is None:
        return header
    name, unit = found[1], header_key(found[2])
    repeats = header_key(name).endswith(unit or "?") or (unit, header_key(name)[-5:]) == _PER_UNIT
    return name if repeats else f"{name}_{unit or found[2]}"


def _key(header: str, keys: Collection[str]) -> str | None:
    """The key of the study that a header means, in whatever case and punctuation."""
    name = _bare(header)
    root, dot, rest = name.partition(".")
    meant = (key for key in keys if header_key(key) == header_key(root) and "%" not in name)
    return next((key + dot + rest for key in meant), None)


def _is_numeric(cells: Iterable[Cell]) -> bool:
    """Whether numbers prevail, so that a word among them is a mistake."""
    filled = {cell for cell in cells if cell != ""}
    return 2 * sum(map(is_number, filled)) >= len(filled)


def _require_label(table: TextTable, header: str, keys: Collection[str]) -> None:
    """A misspelt column must not pass for a label, and so change nothing."""
    known = [*keys, "branch_out", "generator_out"]
    is_near = difflib.get_close_matches(header.lower(), known, cutoff=0.85)
    cells = table.columns[header]
    is_figure = any(cell != "" for cell in cells) and _is_numeric(cells[:_SAMPLED_CELLS])
    if is_near or (is_figure and (_POWER.search(header) or not _LABEL.search(header))):
        raise table.error(
            f"is no key of the study and names no element{suggestion(header, known)}\n  "
            f"an element's column is written as bus.14.load_mw or generator.2.p_max_mw; "
            f"to carry this one through as a label, give --column '{header}'",
            header,
        )


def _require_input(target: Target, problem: Problem) -> None:
    """A column of voltages that are only a start would change nothing."""
    if target.field != "vm_pu":
        return
    if not problem.outputs_are_given:
        raise InputError("voltages are a result here; set a bus's vm_min_pu and vm_max_pu")
    if target.table == "bus":
        raise InputError("a bus's voltage is a result; set the vm_pu of its generator")


def _numbers(table: TextTable, header: str) -> NDArray[Any]:
    values, cells = table.numbers(header, blank=math.nan), table.columns[header]
    if gaps := [row for row in np.flatnonzero(np.isnan(values)).tolist() if cells[row] != ""]:
        cause = f"'{cells[gaps[0]]}' marks a gap; {len(gaps)} in all keep the study's own value"
        _log.warning("%s", table.error(cause, header, gaps[0]))
    return values


def _setting(table: TextTable, header: str) -> NDArray[Any]:
    if _is_numeric(table.columns[header][:_SAMPLED_CELLS]):
        return _numbers(table, header)
    texts = table.texts(header)
    read = {text: parse_assignments([f"key={text}"])["key"] for text in set(texts) if text}
    return np.fromiter(map(read.get, texts), dtype=object)


def _try_settings(family: Family, table: TextTable, keyed: Chunk) -> None:
    """Pose the rows with the extremes of each key, to find a bad one before the run."""
    rows = {0}
    for column in keyed.values.values():
        if column.dtype.kind == "O":
            rows.update(np.unique(column.astype(str), return_index=True)[1][:_TRIED_TEXTS])
        elif not np.isnan(column).all():
            rows.update([int(np.nanargmin(column)), int(np.nanargmax(column))])
    for row in sorted(rows):
        if changes := keyed.changes(int(row)):
            try:
                family.pose(changes)
            except InputError as error:
                _require_other_fault(family, error)
                raise table.error(str(error), row=row) from None


def _require_other_fault(family: Family, error: InputError) -> None:
    """Blame the study for a fault that it has without the table, too."""
    try:
        family.base()
    except InputError as own:
        if str(own).endswith(str(error)):
            raise own from None


def _element_values(
    table: TextTable, header: str, target: Target, elements: Elements
) -> NDArray[Any]:
    if target.field != "in_service":
        return _numbers(table, header)
    texts = [text.removesuffix(".0") for text in table.texts(header)]
    read: dict[str, Any] = {"": None}
    for row, text in enumerate(texts):
        if text not in read:
            try:
                read[text] = _outages(text, elements) if target.row is None else _switch(text)
            except InputError as error:
                raise table.error(str(error), header, row) from None
    return np.fromiter(map(read.get, texts), dtype=object)


def _switch(text: str) -> bool:
    if text.lower() not in _SWITCHES:
        raise InputError(f"expected 1 or 0, or true or false, not '{text[:40]}'")
    return bool(_SWITCHES[text.lower()])


def _outages(text: str, elements: Elements) -> tuple[int, ...]:
    is_name = text in getattr(elements, "name", ())
    if not is_name and text.lower() in ("none", "-"):
        return ()
    references = [text] if is_name else filter(None, re.split(r"[\s;,+]+", text))
    return tuple(row_of(elements, reference) for reference in references)

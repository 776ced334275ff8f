"""CSV and Excel files as rows of cells, before any row is known to be the header."""

import csv
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from gridsolve.errors import InputError, import_extra, suggestion
from gridsolve.files.disk import MAX_FILE_BYTES, read_bytes, read_text
from gridsolve.files.numerals import readings

# A year of hours for 2,000 buses has 18 million cells.
MAX_CELLS = 20_000_000
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_SAMPLED_ROWS = 50
_TOP_ROWS = 100
_DELIMITERS = "\t;|,"

Cell: TypeAlias = str | float


class Row(NamedTuple):
    """The cells of a line, trimmed, up to the last that is not empty."""

    line: int
    cells: list[Cell]


class Sheet(NamedTuple):
    """The rows that are not empty: the `top` ones, and the `rest`, which can be read only once.

    A workbook's sheet has a name, and a text file a delimiter.
    """

    top: list[Row]
    rest: Iterator[Row]
    name: str = ""
    delimiter: str = ""


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(readings(cell))


def read_sheets(path: Path, sheet: str | None, knows: Callable[[str], bool]) -> list[Sheet]:
    """The one sheet of a text file, or a workbook's named sheet, or else all its visible ones."""
    suffix = path.suffix.lower()
    if suffix in (".xls", ".xlsb", ".ods", ".numbers"):
        raise InputError(f"{path}: {suffix} files are not read; save it as .xlsx or .csv")
    if suffix in WORKBOOK_SUFFIXES:
        return _workbook(path, sheet)
    if sheet is not None:
        raise InputError(f"{path}: only an Excel workbook has sheets")
    text = read_text(path).rstrip("\x1a").replace("\ufeff", "")
    if declared := re.match(r'"?sep=([^\w\n"])"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _delimiter(text, knows)
    return [_sheet(_kept(path, _split(path, text, delimiter)), delimiter=delimiter)]


def _sheet(rows: Iterator[Row], name: str = "", delimiter: str = "") -> Sheet:
    return Sheet(list(itertools.islice(rows, _TOP_ROWS)), rows, name, delimiter)


def _delimiter(text: str, knows: Callable[[str], bool]) -> str:
    """The delimiter that lays bare the most known names and then the most numbers."""
    filled = (line[0][:10_000] for line in re.finditer(r".+", text) if line[0].strip())
    lines = list(itertools.islice(filled, _SAMPLED_ROWS))
    words = [line for line in lines if not is_number(line)]
    if words and words == lines[: len(words)] != lines and "," not in words[-1]:
        # A heading over a single column: its commas are decimal commas.
        return next((mark for mark in _DELIMITERS if mark in words[-1]), "\t")

    def merit(delimiter: str) -> tuple[int, int, int]:
        rows = [next(csv.reader([line], delimiter=delimiter)) for line in lines]
        split = [[cell.strip() for cell in row] for row in rows if len(row) > 1]
        names = max((sum(map(knows, row)) for row in split), default=0)
        return names, sum(is_number(cell) for row in split for cell in row), bool(split)

    best = max(_DELIMITERS, key=merit)
    # Spaces also stand inside cells, so they part columns only where nothing else does.
    return " " if merit(best)[:2] == (0, 0) and merit(" ")[0] > 1 else best


def _split(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    # The added line comes out as a row of its own unless an open quote swallows it.
    source = itertools.chain((line[0] for line in re.finditer(r".*\n|.+", text)), "\0")
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells == ["\0"]:
                return
            if cells and cells[-1].endswith("\0"):
                break
            yield Row(line, [cell.strip() for cell in cells])
            line = reader.line_num + 1
    except csv.Error:
        pass
    raise InputError(f"{path}, line {line}: a quote is never closed, or a cell is far too long")


def _kept(path: Path, rows: Iterator[Row]) -> Iterator[Row]:
    count = 0
    for row in rows:
        count += len(row.cells) + 1
        if count > MAX_CELLS:
            raise InputError(f"{path}: has more than the limit of {MAX_CELLS:,} cells")
        while row.cells and row.cells[-1] == "":
            row.cells.pop()
        if row.cells:
            yield row


def _workbook(path: Path, wanted: str | None) -> list[Sheet]:
    openpyxl = import_extra("openpyxl", "tables")
    content = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                limit = MAX_FILE_BYTES // 2**20
                raise InputError(f"{path}: unpacks to more than the limit of {limit} MB")
        # openpyxl warns of styles and extensions that have no bearing on the values.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            visible = [page.title for page in values.worksheets if page.sheet_state == "visible"]
            if wanted is not None and wanted not in values.sheetnames:
                raise InputError(f"{path}: has no sheet '{wanted}'{suggestion(wanted, visible)}")
            # Read to the end here, where a damaged sheet gets its message.
            return [
                _sheet(iter(list(_kept(path, _sheet_rows(values[name], formulas[name])))), name)
                for name in (visible if wanted is None else [wanted])
            ]
    except InputError:
        raise
    except Exception as error:
        # A damaged workbook fails in the zip, XML or cell layer, each with errors of its own.
        raise InputError(f"{path}: is not a readable Excel workbook: {error}") from None


def _sheet_rows(values: Any, formulas: Any) -> Iterator[Row]:
    for page in (values, formulas):
        page.reset_dimensions()
    for line, computed, typed in zip(itertools.count(1), values.iter_rows(), formulas.values):
        # A formula that was never calculated stays as its text, so that it cannot pass for blank.
        cells = (
            formula if cell.value is None and cell.data_type == "n" else cell.value
            for cell, formula in zip(computed, typed, strict=True)
        )
        yield Row(line, [_cell(value) for value in cells])


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ")
    return "" if value is None else str(value).strip()

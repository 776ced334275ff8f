"""The one reader of users' tables: it finds the header, and reads columns as text or numbers."""

import array
import collections
import functools
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import DTypeLike, NDArray

from gridsolve.columns import Columns, Floats
from gridsolve.errors import InputError, suggestion
from gridsolve.files.numerals import decimal_marks, readings
from gridsolve.files.sheets import MAX_CELLS, Cell, Row, Sheet, is_number, read_sheets

_LISTED_FAULTS = 8
_BLOCK_CELLS = 4096
# Most cells: a number whose point cannot be a thousands separator.
_PLAIN = re.compile(r"-?(\d+|0\.\d+|\d+\.(\d{1,2}|\d{4,}))", re.ASCII)
_GAPS = {"na", "n/a", "#n/a", "nan", "null", "none", "-", "--"}
_TOTALS = {"total", "totals", "sum", "grandtotal"}
_UNIT = re.compile(r"[(\[].*[)\]]|[kMG]?(W|Wh|var|VAr|VA)|p\.?u\.?|[-%]|.*[$€£].*|[^\W\d]+ ?/ ?\S+")


def header_key(header: str) -> str:
    """A header without case, accents, spaces and punctuation: `P_max (MW)` gives `pmaxmw`."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", header).casefold()))


@attrs.frozen(kw_only=True, eq=False)
class TextTable:
    """Columns of cells under their headers as written, with the line of each row.

    A column without a header is called `column 1`, `column 2`... by its position. Every method
    raises InputError with the file, line and column.
    """

    origin: str
    columns: Columns
    lines: Sequence[int]
    has_header: bool
    delimiter: str

    def __len__(self) -> int:
        return len(self.lines)

    def column(self, name: str) -> str:
        """The header that a user means by this name, in whatever case and punctuation."""
        alike = [header for header in self.columns if header_key(header) == header_key(name)]
        if name not in self.columns and len(alike) != 1:
            raise self.error(f"there is no column '{name}'{suggestion(name, self.columns)}")
        return name if name in self.columns else alike[0]

    def texts(self, name: str) -> list[str]:
        """A column as it was written, but for surrounding spaces."""
        return [str(cell) for cell in self.columns[self.column(name)]]

    def numbers(self, name: str, blank: float | None = None) -> Floats:
        """A column of numbers, which may be infinite. An empty cell is `blank`, or else an error.

        With `blank=math.nan`, marks for a gap such as `NA` count as empty too.
        """
        header = self.column(name)
        cells = self.columns[header]
        marks = functools.cache(lambda: decimal_marks(cells) or self._decimal_marks)
        values, faults = np.empty(len(cells)), list[str]()
        for row, cell in enumerate(cells):
            value = self._number(cell, blank, marks)
            if not isinstance(value, str):
                values[row] = value
            elif len(faults) < _LISTED_FAULTS:
                faults.append(str(self.error(value, header, row)))
            else:
                faults.append("and more")
                break
        if faults:
            raise InputError("\n  ".join(faults))
        return values

    def refuse_totals(self, names: str | None = None) -> None:
        """Raise if a spreadsheet's row of sums would pass for data.

        Any row may be called a total in the column `names`. Without one, only the last row may, by
        a word that no other row has in that column.
        """
        if names is not None:
            labels = list(enumerate(self.texts(names)))
        else:
            ends = [(str(cells[-1]), cells[:-1]) for cells in self.columns.values()]
            labels = [(len(self) - 1, word) for word, above in ends if not (above == word).any()]
        for row, word in labels:
            if header_key(word) in _TOTALS:
                raise self.error(f"'{word}' marks a row of sums; delete it", row=row)

    def error(self, cause: str, column: str | None = None, row: int | None = None) -> InputError:
        """An error to raise about the table, a column, a row (from 0) or a cell."""
        line = "" if row is None else f", line {self.lines[row]}"
        field = "" if column is None else f", column '{column}'"
        return InputError(f"{self.origin}{line}{field}: {cause}")

    @functools.cached_property
    def _decimal_marks(self) -> set[str]:
        return decimal_marks(itertools.chain(*self.columns.values()))

    def _number(
        self, cell: Cell, blank: float | None, marks: Callable[[], set[str]]
    ) -> float | str:
        """The value of a cell, or why it has none."""
        if not isinstance(cell, str):
            return cell
        if blank is not None and (not cell or (math.isnan(blank) and cell.lower() in _GAPS)):
            return blank
        if _PLAIN.fullmatch(cell):
            return float(cell)
        ways = readings(cell)
        if not ways:
            return f"expected a number, not '{cell[:40]}'" if cell else "the cell is empty"
        if len(set(ways.values())) == 1:
            return next(iter(ways.values()))
        # With nothing else to go by, `1.250` or `1,250` is a decimal only where that mark is usual.
        usual = "," if self.delimiter == ";" else "."
        if len(shown := marks() or {usual} & set(cell)) == 1:
            return ways[next(iter(shown))]
        small, large = sorted(ways.values(), key=abs)
        return f"'{cell}' may mean {small:g} or {large:g}; write {large:g}, or add a fourth decimal"


def read_table(
    path: Path, knows: Callable[[str], bool] = lambda _: False, sheet: str | None = None
) -> TextTable:
    """Read a CSV file or an Excel sheet, as people save them.

    `knows` tells whether a text is a header that the caller expects. It helps to find the header
    below a title, and the right sheet. Without it, the header is the first row of full width.
    """
    sheets = [each for each in read_sheets(path, sheet, knows) if each.top]
    if not sheets:
        raise InputError(f"{path}: is empty")
    chosen = max(sheets, key=lambda each: _best_known(each.top, knows)[0])
    return _table(f"{path}, sheet '{chosen.name}'" if chosen.name else str(path), chosen, knows)


def _best_known(rows: Sequence[Row], knows: Callable[[str], bool]) -> tuple[int, int]:
    """The most headers known in any of the top rows, and the first row that has so many."""
    counts = [sum(isinstance(cell, str) and knows(cell) for cell in row.cells) for row in rows]
    return max(counts), counts.index(max(counts))


def _table(origin: str, sheet: Sheet, knows: Callable[[str], bool]) -> TextTable:
    known, start = _best_known(sheet.top, knows)
    if known:
        header, *rest = sheet.top[start:]
        body = [row for row in rest if not _is_comment(row)]
    else:
        rows = [row for row in sheet.top if not _is_comment(row)] or sheet.top
        header, *body = rows[_first_full_row(rows) :]
    has_header = bool(known) or not all(is_number(cell) for cell in header.cells if cell != "")
    if not has_header:
        body.insert(0, header)
        header = Row(header.line, [""] * max(len(row.cells) for row in body))
    elif len(body) > 1 and _holds_units(body[0]):
        pairs = itertools.zip_longest(header.cells, body.pop(0).cells, fillvalue="")
        header = Row(header.line, [_with_unit(str(name), str(unit)) for name, unit in pairs])
    below = itertools.chain(body, itertools.filterfalse(_is_comment, sheet.rest))
    cells, lines = _grid(origin, header, below, object if sheet.name else np.dtypes.StringDType())
    return TextTable(
        origin=origin,
        columns=_named(origin, header, cells),
        lines=lines,
        has_header=has_header,
        delimiter=sheet.delimiter,
    )


def _is_comment(row: Row) -> bool:
    # Not `#1`, which is a name.
    return str(row.cells[0]).startswith("# ") or row.cells == ["#"]


def _first_full_row(top: Sequence[Row]) -> int:
    """Where the table starts: titles are narrower than it, or stand apart from it."""
    numeric = [any(map(is_number, row.cells)) for row in top]
    widths = collections.Counter(len(row.cells) for row in itertools.compress(top, numeric))
    width = max(widths, key=lambda each: (widths[each], each), default=1)
    for position, row in enumerate(top[:-1]):
        below = top[position + 1]
        words_below = not numeric[position + 1] and len(below.cells) >= width
        apart = width == 1 or below.line > row.line + 1
        if words_below and apart and not numeric[position] and not _holds_units(below):
            continue
        if len(row.cells) >= width:
            # A narrow row of words right above the numbers is a header with too few names.
            above = top[position - 1]
            is_data = position > 0 and all(map(is_number, row.cells[1:] or row.cells))
            return position - (is_data and not numeric[position - 1] and len(above.cells) > 1)
    return max(len(top) - 2, 0)


def _holds_units(row: Row) -> bool:
    cells = [str(cell) for cell in row.cells if cell != ""]
    return all(_UNIT.fullmatch(cell) and not is_number(cell) for cell in cells) and not any(
        cell.lower().endswith("n/a") for cell in cells
    )


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit.strip('()[]')})" if name and unit.strip("-") else name


def _grid(
    origin: str, header: Row, rows: Iterator[Row], dtype: DTypeLike
) -> tuple[NDArray[Any], Sequence[int]]:
    """The cells as one array, and their lines. Only a block at a time exists as Python objects."""
    width = len(header.cells)
    blocks, lines = [], array.array("q")
    while block := list(itertools.islice(rows, max(_BLOCK_CELLS // width, 1))):
        if long := next((row for row in block if len(row.cells) > width), None):
            raise InputError(
                f"{origin}, line {long.line}: has {len(long.cells)} cells, but the header on line "
                f"{header.line} has {width}; name every column, and quote cells that hold the "
                "delimiter"
            )
        lines.extend(row.line for row in block)
        if width * len(lines) > MAX_CELLS:
            raise InputError(f"{origin}: has more than the limit of {MAX_CELLS:,} cells")
        padded = [row.cells + [""] * (width - len(row.cells)) for row in block]
        blocks.append(np.array(padded, dtype))
    if not blocks:
        raise InputError(f"{origin}: has no rows below the header on line {header.line}")
    return np.concatenate(blocks), lines


def _named(origin: str, header: Row, cells: NDArray[Any]) -> Columns:
    columns = {}
    for position, (title, column) in enumerate(zip(header.cells, cells.T, strict=True), start=1):
        name = " ".join(str(title).split())
        if name in columns:
            raise InputError(f"{origin}, line {header.line}: two columns are called '{name}'")
        if name or np.any(column != ""):
            columns[name or f"column {position}"] = column
    return columns

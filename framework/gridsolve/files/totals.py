"""A spreadsheet's row of sums, which must not pass for data."""

from gridsolve.files.table import TextTable, header_key

_WORDS = "total", "totals", "sum", "grandtotal"


def refuse_totals(table: TextTable) -> None:
    """Raise an InputError if a cell of the last row calls it, and no other, a total."""
    for cells in table.columns.values():
        if header_key(word := str(cells[-1])) in _WORDS and not (cells[:-1] == word).any():
            raise table.error(f"'{word}' marks a row of sums; delete it", row=len(table) - 1)

"""Write CSV that a spreadsheet opens without running any of it."""

import csv
import io
import math
from collections.abc import Iterable

import numpy as np

from gridsolve.files.text import printable

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Rows as CSV. Numbers keep every digit; None, NaN and the infinities are empty cells.

    Text that a spreadsheet would take for a formula gets an apostrophe in front, and control
    characters are spelled out. So pass numbers as numbers.
    """
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return buffer.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    if isinstance(value, int | float):
        return str(value).lower()
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after each one.
    return ";".join(map(_inert, printable(str(value)).split(";")))


def _inert(text: str) -> str:
    return f"'{text}" if text.lstrip(' "').startswith(_FORMULA_STARTS) else text

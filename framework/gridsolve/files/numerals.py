"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable

_TIDY = str.maketrans("−–\u00a0\u202f\u2009'’", "--     ", "$€£")
_INFINITY = re.compile(r"[-+]?(inf|infinity|∞)", re.IGNORECASE)
_FORMS = {
    mark: re.compile(
        rf"[-+]?(([1-9]\d{{0,2}}([{group} ]\d{{3}})+|\d+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


def readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that makes the text a number: `1,250` has two."""
    tidy = text.translate(_TIDY).strip()
    if _INFINITY.fullmatch(tidy):
        return dict.fromkeys(_FORMS, float(tidy.replace("∞", "inf")))
    digits = tidy.removesuffix("%").rstrip()
    scale = 1 if digits == tidy else 100
    return {
        mark: float(digits.replace(" ", "").replace(group, "").replace(mark, ".")) / scale
        for mark, group in (".,", ",.")
        if _FORMS[mark].fullmatch(digits)
    }


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks shown by those texts that can be read in one way only."""
    found = (readings(cell) for cell in cells if isinstance(cell, str) and not cell.isdigit())
    return {mark for ways in found if len(ways) == 1 for mark in ways}

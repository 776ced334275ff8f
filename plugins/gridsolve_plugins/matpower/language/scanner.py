"""Cut a file into tokens, and take runs of plain table rows in one step."""

import copy
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridsolve import InputError

# Rows of plain numbers or names count as one token, however many they are.
MAX_TOKENS = 500_000
BRACKETS = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}

# Of a run of blank and comment lines, only the last newline is a token.
_TOKEN = re.compile(
    r"""(?P<gap>(?:[^\S\n]++|\x1a|[%#][^\n]*+|\.\.\.[^\n]*+\n?|\n(?=[ \t]*+[%#\n]))*+)
    (?:(?P<number>(?:[0-9]++(?:\.(?![*/^']|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?)
    |(?P<name>[A-Za-z]\w*+)
    |(?P<text>(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")
    |(?P<sign>\.[*/^']|[=~!<>]=|&&|\|\||.|\Z))""",
    re.VERBOSE | re.DOTALL,
)
_BLOCK_MARK = re.compile(r"^[^\S\n]*+[%#]([{}])[^\S\n]*+$", re.MULTILINE)
_COMMENT = re.compile(r"%[^\n]*")
_CONTINUATION = re.compile(r"\.\.\.[^\n]*\n")
_DOUBLE_COMMA = re.compile(r",[ \t]*,")
_NUMBER_ROW = r"(?:[-+.0-9eEInfNa \t,]*+(?:;\n?|(?:%[^\n]*+)?\n|(?=\])))"
_NUMBER_ROWS = re.compile(_NUMBER_ROW + "*+")
_ONE_NUMBER_ROW = re.compile(_NUMBER_ROW + "?")
_NAME_LINE = re.compile(r"[ \t]*+'((?:[^'\n]|'')*+)'[ \t;]*+(?:%[^\n]*+)?\n")


class Token(NamedTuple):
    """`kind` is number, name, text or sign. The end of the file is the empty sign."""

    kind: str
    text: str
    start: int
    after_gap: bool


class Scanner:
    """`token` is the next token, not yet taken."""

    def __init__(self, source: str) -> None:
        self._source = _without_block_comments(source)
        self._count = 0
        self._row_by_row_until = 0
        self._move_to(0)

    def _move_to(self, position: int) -> None:
        match = _TOKEN.match(self._source, position)
        assert match is not None
        kind = str(match.lastgroup)
        self.token = Token(kind, match[kind], match.start(kind), match.start(kind) > position)
        self._count += 1
        if self._count > MAX_TOKENS:
            raise InputError(f"the file has more than {MAX_TOKENS:,} terms outside plain tables")

    def take(self) -> Token:
        token = self.token
        self._move_to(token.start + len(token.text))
        return token

    def accept(self, *texts: str) -> bool:
        if found := self.token.text in texts:
            self.take()
        return found

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unexpected(f"'{text}'")

    def name(self) -> str:
        if self.token.kind != "name":
            raise self.unexpected("a name")
        return self.take().text

    def unexpected(self, wanted: str) -> InputError:
        ends = {"": "the end of the file", "\n": "the end of the line"}
        found = ends.get(self.token.text, f"'{self.token.text[:40]}'")
        return InputError(f"expected {wanted}, not {found}")

    def gap_follows(self) -> bool:
        end = self.token.start + len(self.token.text)
        return self._source[end : end + 1].isspace() or self._source.startswith("...", end)

    def first_of(self, signs: tuple[str, ...], start: int) -> str:
        """Look ahead from `start` for one of these signs, passing over what is in brackets."""
        ahead, depth = copy.copy(self), 0
        ahead._move_to(start)
        while (text := ahead.take().text) and (depth or text not in signs):
            depth += BRACKETS.get(text, 0)
        self._count = ahead._count
        return text

    def line(self, position: int) -> int:
        return self._source.count("\n", 0, position) + 1

    def number_rows(self) -> NDArray[Any] | None:
        """Take the rows from here on that hold nothing but numbers, if there are any."""
        start = self.token.start
        pattern = _ONE_NUMBER_ROW if start < self._row_by_row_until else _NUMBER_ROWS
        match = pattern.match(self._source, start)
        if not match or not match[0]:
            return None
        rows = _parse_numbers(match[0])
        if rows is not None:
            self._move_to(match.end())
        elif pattern is _NUMBER_ROWS:
            # One odd row, such as `1 - 2` or a short one, must not slow down all the others.
            self._row_by_row_until = match.end()
        return rows

    def name_rows(self) -> NDArray[Any] | None:
        """Take the rows from here on that hold one quoted text each, if there are any."""
        names, position = [], self.token.start
        while match := _NAME_LINE.match(self._source, position):
            names.append(match[1].replace("''", "'"))
            position = match.end()
        if not names:
            return None
        self._move_to(position)
        return np.array(names, dtype=object)[:, None]


def _parse_numbers(text: str) -> NDArray[Any] | None:
    text = _COMMENT.sub("", text)
    if "..." in text:
        if "..." in text.rstrip().rpartition("\n")[2]:
            return None  # The last row goes on beyond these lines.
        text = _CONTINUATION.sub(" ", text)
    if "," in text and _DOUBLE_COMMA.search(text):
        return None
    text = text.replace(",", " ").replace(";", "\n")
    try:
        return np.loadtxt(text.split("\n"), ndmin=2, comments=None) if text.strip() else None
    except ValueError:
        return None


def _without_block_comments(source: str) -> str:
    """Blank the lines from `%{` to `%}`. Such blocks nest."""
    if "%{" not in source and "#{" not in source:
        return source
    kept, depth, position = [], 0, 0
    for mark in _BLOCK_MARK.finditer(source):
        piece, position = source[position : mark.end()], mark.end()
        kept.append("\n" * piece.count("\n") if depth else piece)
        depth = depth + 1 if mark[1] == "{" else max(depth - 1, 0)
    rest = source[position:]
    return "".join([*kept, "\n" * rest.count("\n") if depth else rest])

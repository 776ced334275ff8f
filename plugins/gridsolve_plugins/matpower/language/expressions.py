"""Evaluate expressions as they are scanned."""

import contextlib
from collections.abc import Iterator

import numpy as np

from gridsolve import InputError
from gridsolve_plugins.matpower.language import library, values
from gridsolve_plugins.matpower.language.scanner import Scanner
from gridsolve_plugins.matpower.language.values import MAX_DEPTH, Array, Value, numeric, scalar

_LEVELS = ("||", "&&", "|", "&", "== ~= != < <= > >=", ":", "+ -", "* / .* ./")
_PRECEDENCE = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs.split()}
_PREFIXES = ("-", "+", "~", "!")


class Expressions:
    """`place` is where in the source the statement or table row at hand began."""

    def __init__(self, scanner: Scanner) -> None:
        self.variables: dict[str, Value] = {}
        self.budget = values.Budget()
        self.place = 0
        self._scanner = scanner
        self._depth = 0
        self._in_table = False
        self._indexed: tuple[Array, int, int] | None = None

    def expression(self, level: int = 0) -> Value:
        scanner = self._scanner
        value = self._signed(with_powers=True)
        while (found := _PRECEDENCE.get(scanner.token.text, -1)) >= level:
            # Between brackets, `1 -2` is two numbers and `1 - 2` is one.
            if scanner.token.text in "+-" and self._starts_element() and not scanner.gap_follows():
                break
            sign, right = scanner.take().text, self.expression(found + 1)
            if sign != ":":
                value = values.operate(sign, value, right, self.budget)
            elif scanner.accept(":"):
                stop = scalar(self.expression(found + 1))
                value = values.span(scalar(value), scalar(right), stop, self.budget)
            else:
                value = values.span(scalar(value), 1.0, scalar(right), self.budget)
        return value

    def subscripts(self, array: Array | None, closer: str = ")") -> list[Value | None]:
        """The list up to the closing bracket: indices of an array, or else arguments."""
        scanner, outer = self._scanner, self._indexed
        found: list[Value | None] = []
        with self._nested(in_table=False):
            while not scanner.accept(closer):
                if found:
                    scanner.expect(",")
                if array is not None:
                    self._indexed = array, len(found), scanner.token.start
                is_colon = array is not None and scanner.accept(":")
                found.append(None if is_colon else self.expression())
        self._indexed = outer
        return found

    @contextlib.contextmanager
    def _nested(self, in_table: bool) -> Iterator[None]:
        if self._depth >= MAX_DEPTH:
            raise InputError(f"brackets are nested deeper than the limit of {MAX_DEPTH}")
        outer, self._in_table = self._in_table, in_table
        self._depth += 1
        yield
        self._depth -= 1
        self._in_table = outer

    def _starts_element(self) -> bool:
        return self._in_table and self._scanner.token.after_gap

    def _signed(self, with_powers: bool) -> Value:
        """A power binds tighter than a sign on its left: -2^2 is -4, and 2^-1 is a half."""
        scanner, signs = self._scanner, []
        while scanner.token.text in _PREFIXES:
            signs.append(scanner.take().text)
        value = self._operand()
        while with_powers and scanner.token.text in ("^", ".^", "'", ".'"):
            if (sign := scanner.take().text).endswith("^"):
                value = values.operate(sign, value, self._signed(with_powers=False), self.budget)
            elif isinstance(value, np.ndarray):
                value = value.T
            else:
                raise InputError("only a table can be transposed")
        for sign in reversed(signs):
            numbers = numeric(value)
            self.budget.spend(numbers.size)
            value = -numbers if sign == "-" else numbers if sign == "+" else numbers == 0
        return value

    def _operand(self) -> Value:
        scanner = self._scanner
        kind, text = scanner.token[:2]
        if kind == "number":
            return np.array([[float(scanner.take().text.lower().replace("d", "e"))]])
        if kind == "text":
            return scanner.take().text[1:-1].replace(2 * text[0], text[0])
        if self._indexed is not None and scanner.accept("end"):
            return np.array([[float(self._last_index(*self._indexed))]])
        if kind == "name":
            return self._reference()
        if scanner.accept("[", "{"):
            with self._nested(in_table=True):
                return self._table(is_cell=text == "{")
        if not scanner.accept("("):
            raise scanner.unexpected("a value")
        with self._nested(in_table=False):
            value = self.expression()
        scanner.expect(")")
        return value

    def _last_index(self, array: Array, position: int, start: int) -> int:
        """What `end` stands for: in a lone index, the count of all elements."""
        if position == 0 and self._scanner.first_of((",", ")", "}"), start) != ",":
            return array.size
        return int(array.shape[min(position, 1)])

    def _attached(self, sign: str) -> bool:
        return not self._starts_element() and self._scanner.accept(sign)

    def _reference(self) -> Value:
        """A variable with its fields and indices, or a call."""
        name = self._scanner.name()
        if name not in self.variables:
            library.require_known(name)
            given = self.subscripts(None) if self._attached("(") else []
            return library.call(name, [item for item in given if item is not None], self.budget)
        value = self.variables[name]
        while self._attached("."):
            field = self._scanner.name()
            if not isinstance(value, dict) or field not in value:
                raise InputError(f"'{name}' has no field '{field}'")
            name, value = f"{name}.{field}", value[field]
        if isinstance(value, np.ndarray) and self._attached("("):
            return values.part_of(value, self.subscripts(value), self.budget)
        return value

    def _table(self, is_cell: bool) -> Array:
        scanner, opening = self._scanner, self.place
        closer = "}" if is_cell else "]"
        blocks: list[Array] = []
        while not scanner.accept(closer):
            if scanner.accept(";", "\n"):
                continue
            if not scanner.token.text:
                self.place = opening
                raise InputError(f"this table has no closing '{closer}'")
            self.place = scanner.token.start
            block = scanner.name_rows() if is_cell else scanner.number_rows()
            if block is None:
                block = self._row(closer)
            if blocks and block.size and block.shape[1] != blocks[0].shape[1]:
                widths = f"{block.shape[1]} columns, but the rows above have {blocks[0].shape[1]}"
                raise InputError(f"this row has {widths}")
            blocks += [block] if block.size else []
        self.place = opening
        return values.joined(blocks, 0, self.budget)

    def _row(self, closer: str) -> Array:
        scanner, parts = self._scanner, []
        ends = (";", "\n", "", closer)
        while scanner.token.text not in ends:
            value = self.expression()
            self.budget.spend(len(value) if isinstance(value, str) else 1)
            parts.append(as_cell(value) if closer == "}" else _as_table(value))
            if not (scanner.accept(",") or scanner.token.after_gap or scanner.token.text in ends):
                raise scanner.unexpected(f"a space, a comma or '{closer}'")
        return values.joined(parts, 1, self.budget)


def as_cell(value: Value) -> Array:
    is_empty = isinstance(value, np.ndarray) and not value.size
    content = value if isinstance(value, str) else "" if is_empty else scalar(value)
    return np.array([[content]], dtype=object)


def _as_table(value: Value) -> Array:
    if isinstance(value, str):
        return as_cell(value)
    return value if isinstance(value, np.ndarray) else numeric(value)

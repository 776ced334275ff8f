"""Follow a case file's statements: assignments, `if` blocks and MATPOWER's column names."""

from typing import Any

import numpy as np

from gridsolve import InputError
from gridsolve_plugins.matpower.language import values
from gridsolve_plugins.matpower.language.expressions import Expressions, as_cell
from gridsolve_plugins.matpower.language.library import INDEX_FUNCTIONS
from gridsolve_plugins.matpower.language.scanner import BRACKETS, Scanner
from gridsolve_plugins.matpower.language.values import MAX_DEPTH, Value

_SEPARATORS = (";", ",", "\n")
_OPENERS = ("if", "for", "parfor", "while", "switch", "try")
_CLOSERS = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction")
_BRANCHES = ("elseif", "else")
_VERSION_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")


def evaluate(source: str) -> dict[str, Any]:
    """The fields of the case that a file defines. An InputError starts with the line."""
    scanner = Scanner(source)
    program = _Program(scanner)
    try:
        with np.errstate(all="ignore"):
            outputs = program.run()
    except InputError as error:
        raise InputError(f"line {scanner.line(program.expressions.place)}: {error}") from None
    return _case(outputs, program.expressions.variables)


def _case(outputs: list[str], variables: dict[str, Value]) -> dict[str, Any]:
    """Version 2 returns one struct, and version 1 its tables one by one."""
    if len(outputs) <= 1:
        name = outputs[0] if outputs else "mpc"
        if isinstance(case := variables.get(name), dict):
            return case
        if outputs or "bus" not in variables:
            raise InputError(f"not a MATPOWER case: it defines no struct '{name}'")
    named = zip(_VERSION_1_OUTPUTS, outputs or _VERSION_1_OUTPUTS, strict=False)
    fields = {field: variables[name] for field, name in named if name in variables}
    if outputs[4:] == ["gencost"] and "areas" in fields:
        fields["gencost"] = fields.pop("areas")
    return {"version": "1", **fields}


class _Program:
    def __init__(self, scanner: Scanner) -> None:
        self.expressions = Expressions(scanner)
        self._scanner = scanner
        self._open_ifs: list[int] = []

    def run(self) -> list[str]:
        """Fill the variables, and return the names of the function's outputs."""
        scanner = self._scanner
        self._next_statement()
        outputs = self._header() if scanner.accept("function") else []
        while (word := self._next_statement()) != "return":
            if word in ("", "function") or (word in _CLOSERS and not self._open_ifs):
                self._finish()
                break
            if word in ("if", *_BRANCHES, *_CLOSERS):
                self._control(scanner.take().text)
                continue
            self._statement()
            if scanner.token.text not in (*_SEPARATORS, ""):
                raise scanner.unexpected("the end of the statement")
        return outputs

    def _next_statement(self) -> str:
        while self._scanner.accept(*_SEPARATORS):
            pass
        self.expressions.place = self._scanner.token.start
        return self._scanner.token.text

    def _header(self) -> list[str]:
        scanner = self._scanner
        names = self._names("]") if scanner.accept("[") else [scanner.name()]
        outputs = names if scanner.accept("=") else []
        # The name is skipped unread: users call their function after a file such as `14-bus.m`.
        while scanner.token.text not in (*_SEPARATORS, "(", ""):
            scanner.take()
        if scanner.accept("("):
            self._names(")")
        return outputs

    def _finish(self) -> None:
        """Only further functions, which nothing can call, may follow the end of the first."""
        if self._open_ifs:
            self.expressions.place = self._open_ifs[-1]
            raise InputError("this 'if' has no 'end'")
        if self._scanner.accept(*_CLOSERS) and self._next_statement() not in ("", "function"):
            raise InputError("this statement stands after the 'end' of the function")

    def _names(self, closer: str) -> list[str]:
        scanner, names = self._scanner, []
        while not scanner.accept(closer):
            names.append("~" if scanner.accept("~") else scanner.name())
            scanner.accept(",")
        return names

    def _control(self, word: str) -> None:
        if word == "if":
            self._open_ifs.append(self.expressions.place)
            while word in ("if", "elseif") and not values.is_true(self.expressions.expression()):
                word = self._skip_to((*_BRANCHES, *_CLOSERS))
        elif not self._open_ifs:
            raise InputError(f"'{word}' has no 'if'")
        elif word in _BRANCHES:
            word = self._skip_to(_CLOSERS)
        if word in _CLOSERS:
            self._open_ifs.pop()

    def _skip_to(self, words: tuple[str, ...]) -> str:
        """Pass over code that is switched off, whatever it holds."""
        blocks, brackets, previous = 0, 0, ""
        while text := self._scanner.token.text:
            self.expressions.place = self._scanner.take().start
            brackets += BRACKETS.get(text, 0)
            if not brackets and previous != ".":
                if not blocks and text in words:
                    break
                blocks += (text in _OPENERS) - (text in _CLOSERS)
            previous = text
        return text

    def _statement(self) -> None:
        scanner, variables = self._scanner, self.expressions.variables
        if scanner.accept("["):
            self._column_names()
        elif scanner.accept("define_constants"):
            for constants in INDEX_FUNCTIONS.values():
                variables |= {name: np.array([[float(n)]]) for name, n in constants.items()}
        elif not variables and scanner.accept("clear", "clc", "close"):
            scanner.accept("all")
        elif scanner.token.kind == "name" and scanner.token.text not in _OPENERS:
            self._assignment()
        else:
            raise _refusal(scanner.token.text)

    def _column_names(self) -> None:
        """`[PQ, PV, ...] = idx_bus`"""
        scanner = self._scanner
        names = self._names("]")
        scanner.expect("=")
        if (function := scanner.name()) not in INDEX_FUNCTIONS:
            raise _refusal(function)
        if scanner.accept("("):
            scanner.expect(")")
        for name, number in zip(names, INDEX_FUNCTIONS[function].values(), strict=False):
            self.expressions.variables[name] = np.array([[float(number)]])

    def _assignment(self) -> None:
        scanner, expressions = self._scanner, self.expressions
        path = [scanner.name()]
        if scanner.first_of(("=", *_SEPARATORS), scanner.token.start) != "=":
            raise _refusal(path[0])
        while scanner.accept("."):
            path.append(scanner.name())
        bracket, subscripts = scanner.token.text, None
        old = self._owner(path, create=False).get(path[-1], np.empty((0, 0)))
        if isinstance(old, np.ndarray) and scanner.accept("(", "{"):
            subscripts = expressions.subscripts(old, ")" if bracket == "(" else "}")
        scanner.expect("=")
        value = values.copied(expressions.expression(), expressions.budget, len(path))
        if subscripts is not None:
            is_cell = bracket == "{" or not isinstance(value, np.ndarray)
            part = as_cell(value) if is_cell else np.asarray(value)
            value = values.with_part(old, subscripts, part, expressions.budget)
        self._owner(path, create=True)[path[-1]] = value

    def _owner(self, path: list[str], create: bool) -> dict[str, Any]:
        """The struct that holds the last name of a path such as `mpc.reserves.zones`."""
        if len(path) > MAX_DEPTH:
            raise InputError(f"structs are nested deeper than the limit of {MAX_DEPTH}")
        owner: dict[str, Any] = self.expressions.variables
        for name in path[:-1]:
            inner = owner.get(name, {})
            if isinstance(inner, np.ndarray) and not inner.size:
                inner = {}
            if not isinstance(inner, dict):
                raise InputError(f"'{name}' is not a struct")
            if create:
                owner[name] = inner
            owner = inner
        return owner


def _refusal(word: str) -> InputError:
    return InputError(
        f"'{word[:40]}' is not supported: a case file is read as data, with assignments, "
        "arithmetic and 'if' only; MATPOWER's savecase writes such a file"
    )

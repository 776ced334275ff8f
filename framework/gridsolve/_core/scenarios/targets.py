"""What a column of scenarios changes: a key of the study, or a value of an element."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias, TypeVar

import attrs
import numpy as np

from gridsolve._core.problem import Problem
from gridsolve.errors import InputError, suggestion
from gridsolve.network import Branches, Buses, DcLines, Generators, Network

Elements: TypeAlias = Buses | Generators | Branches | DcLines

_Holder = TypeVar("_Holder", Problem, Network)
_TABLES = {Buses: "bus", Generators: "generator", Branches: "branch", DcLines: "dc_line"}
_SYNONYMS = {"gen": "generator", "unit": "generator", "dc line": "dc_line", "line": "branch"}
_LIMITS = {
    ("generator", "p_mw"): ("p_min_mw", "p_max_mw"),
    ("generator", "q_mvar"): ("q_min_mvar", "q_max_mvar"),
    ("dc_line", "p_mw"): ("p_min_mw", "p_max_mw"),
}
_TABLE = "|".join([*_TABLES.values(), *_SYNONYMS])
_ELEMENT = re.compile(rf"({_TABLE})(?:[._: ]+|(?=\d))(.+)", re.IGNORECASE)
_OUTAGES = re.compile(rf"({_TABLE})(?:e?s)?[._ ]out", re.IGNORECASE)


class Target(NamedTuple):
    """A `field` in a `row` of a `table`. Without a table, the field is a key of the study.

    A table without a row stands for outages: its value is a tuple of the rows out of service.
    """

    field: str
    table: str = ""
    row: int | None = None


Changes: TypeAlias = Mapping[Target, Any]


def elements_of(holder: object) -> dict[str, Elements]:
    """The tables of buses, generators, branches and DC lines that a problem holds, by name."""
    found: dict[str, Elements] = {}
    for _, part in _parts(holder):
        found = (
            {_TABLES[type(part)]: part} if type(part) in _TABLES else elements_of(part)
        ) | found
    return found


def with_tables(holder: _Holder, change: Callable[[Elements], Elements]) -> _Holder:
    """A problem or network with each of its tables passed through `change`."""
    changed: dict[str, Any] = {}
    for name, old in _parts(holder):
        if (new := change(old) if type(old) in _TABLES else with_tables(old, change)) is not old:
            changed[name] = new
    return attrs.evolve(holder, **changed) if changed else holder


def edited(problem: Problem, changes: Changes) -> Problem:
    """The problem with the changes to its elements. An output that it would choose is fixed."""
    if not problem.outputs_are_given:
        changes = {**changes, **dict(_fixing_limits(changes))}

    def change(table: Elements) -> Elements:
        own = [item for item in changes.items() if item[0].table == _TABLES[type(table)]]
        columns = {field: getattr(table, field).copy() for field in {t.field for t, _ in own}}
        # Outages come last, and so prevail.
        for target, value in sorted(own, key=lambda item: item[0].row is None):
            if target.row is None:
                columns[target.field][list(value)] = False
            else:
                columns[target.field][target.row] = value
        return attrs.evolve(table, **columns) if columns else table

    return with_tables(problem, change)


def _fixing_limits(changes: Changes) -> Iterator[tuple[Target, Any]]:
    for target, value in changes.items():
        for limit in _LIMITS.get((target.table, target.field), ()):
            yield target._replace(field=limit), value


def _parts(holder: Any) -> Iterator[tuple[str, Any]]:
    for field in attrs.fields(type(holder)):
        part = getattr(holder, field.name)
        if field.init and isinstance(part, (Problem, Network, *_TABLES)):
            yield field.alias, part


def names_element(header: str) -> bool:
    """Whether a header looks like `bus.14.load_mw` or `branch_out`, even if misspelt."""
    found = _ELEMENT.fullmatch(header)
    return bool(_OUTAGES.fullmatch(header) or (found and re.search(r"\w[._: ]+\w", found[2])))


def element_target(header: str, elements: Mapping[str, Elements]) -> Target:
    """What a header of which `names_element` is true points at."""
    found = _OUTAGES.fullmatch(header) or _ELEMENT.fullmatch(header)
    if found is None:
        raise InputError(f"'{header}' names no key of the study and no element")
    name = _SYNONYMS.get(found[1].lower(), found[1].lower())
    if name not in elements:
        raise InputError(f"this problem has no {name} table")
    if found.re is _OUTAGES:
        if name == "bus":
            raise InputError("a bus is taken out of service through its branches")
        return Target("in_service", name)
    fields = _changeable(type(elements[name]))
    spellings = "|".join(fields).replace("_", "[_ ]")
    parts = re.fullmatch(rf"(.+?)[._: ]+({spellings})", found[2], re.IGNORECASE)
    if parts is None:
        field = re.split(r"[._: ]+", found[2], maxsplit=1)[-1]
        raise InputError(f"a {name} has no value '{field}'{suggestion(field, fields)}")
    return Target(parts[2].lower().replace(" ", "_"), name, row_of(elements[name], parts[1]))


def _changeable(cls: type) -> list[str]:
    fields = attrs.fields(cls)
    kinds = {"floats", "bools"}
    return [field.name for field in fields if getattr(field.converter, "__name__", "") in kinds]


def row_of(table: Elements, reference: str) -> int:
    """A bus by id, others by their number from 1; or any by its name, or by its ends as `4-5`."""
    kind = _TABLES[type(table)]
    if re.fullmatch(r"\d{1,18}", reference):
        numbers = table.id if isinstance(table, Buses) else np.arange(1, len(table) + 1)
        matches = numbers == int(reference)
    elif isinstance(table, Buses | Generators):
        matches = table.name == reference
    else:
        ends = re.fullmatch(r"(\d{1,18})-(\d{1,18})", reference)
        a, b = map(int, ends.groups()) if ends else (np.nan, np.nan)
        start, end = table.from_bus, table.to_bus
        matches = ((start == a) & (end == b)) | ((start == b) & (end == a))
    rows = np.flatnonzero(matches)
    if len(rows) == 0:
        hint = "" if isinstance(table, Buses) else f"; they are numbered from 1 to {len(table)}"
        raise InputError(f"there is no {kind} {reference}{hint}")
    if len(rows) > 1:
        choices = " or ".join(table.label(row) for row in rows[:4])
        raise InputError(f"'{reference}' may mean {choices}; give its number")
    return int(rows[0])

"""The checked result of a solve, and its JSON form."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs

from gridsolve._core.answer import Status
from gridsolve._core.catalog import installed
from gridsolve._core.check import Check
from gridsolve._core.plain import to_column, to_plain
from gridsolve._core.problem import Problem
from gridsolve._core.settings import structure
from gridsolve.columns import Columns, Tables
from gridsolve.errors import InputError, import_extra

if TYPE_CHECKING:
    from pandas import DataFrame

SCHEMA = 1


def _columns(table: Mapping[str, Any]) -> Columns:
    columns = {name: to_column(values) for name, values in table.items()}
    if len({len(column) for column in columns.values()}) > 1:
        raise ValueError(f"the columns {', '.join(columns)} differ in length")
    return columns


def _tables(tables: Mapping[str, Mapping[str, Any]]) -> Tables:
    return {name: _columns(table) for name, table in tables.items()}


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Solution:
    """The fields are the keys of the JSON result.

    In `tables` and `history`, NaN means not computed. `settings` holds the study keys that the
    call overrode. `instance` is the problem that was solved; JSON does not carry it.
    """

    case: str
    problem: str
    solver: str
    status: Status = attrs.field(converter=Status)
    message: str = ""
    objective: float | None = None
    iterations: int | None = None
    seconds: float | None = None
    check: Check = attrs.field(factory=Check)
    model: str = ""
    warnings: tuple[str, ...] = ()
    summary: Mapping[str, Any] = attrs.field(factory=dict, converter=to_plain)
    tables: Tables = attrs.field(factory=dict, converter=_tables)
    history: Columns = attrs.field(factory=dict, converter=_columns)
    settings: Mapping[str, Any] = attrs.field(factory=dict)
    options: Mapping[str, Any] = attrs.field(factory=dict, converter=to_plain)
    versions: Mapping[str, str] = attrs.field(factory=dict)
    instance: Problem | None = None

    @property
    def solved(self) -> bool:
        return self.status is Status.SOLVED

    def __repr__(self) -> str:
        return (
            f"<Solution of {self.case!r} ({self.problem}, {self.solver}): "
            f"{self.status}, objective {self.objective}>"
        )

    def _repr_html_(self) -> str:
        from gridsolve.report import notebook, outline

        return notebook.notebook_html(outline(self))

    def render(self, format: str = "text") -> str | bytes:
        """What `gridsolve solve --format` writes."""
        return installed().formatter("solution", format).render(self)

    def to_frames(self) -> dict[str, "DataFrame"]:
        """A DataFrame for each table, and one row as `summary`. Fuzzy `x` is `x_a` to `x_d`."""
        from gridsolve.report import flat_tables

        pandas = import_extra("pandas", "tables")
        return {name: pandas.DataFrame(table) for name, table in flat_tables(self).items()}

    def to_dict(self) -> dict[str, Any]:
        """The JSON result as plain Python values."""
        fields = attrs.asdict(self, recurse=False, filter=attrs.filters.exclude("instance"))
        fields |= {"status": self.status.value, "settings": _spell_infinities(self.settings)}
        return {"schema": SCHEMA, **to_plain(fields)}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    @classmethod
    def from_json(cls, text: str) -> "Solution":
        """Read what `to_json` wrote. Anything else is an InputError."""
        try:
            stored = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"not valid JSON: {error}") from None
        if not isinstance(stored, dict) or "schema" not in stored:
            raise InputError("not a gridsolve result: it has no key 'schema'")
        if (schema := stored.pop("schema")) != SCHEMA:
            raise InputError(f"result schema {schema!r} is unknown; this version reads {SCHEMA}")
        try:
            ready = {
                "tables": _tables(stored.pop("tables", {})),
                "history": _columns(stored.pop("history", {})),
                "settings": _read_infinities(dict(stored.pop("settings", {}))),
            }
        except (AttributeError, OverflowError, TypeError, ValueError) as error:
            raise InputError(f"the result's tables are malformed: {error}") from None
        return structure(cls, stored, instance=None, **ready)


# A setting of infinity lifts a limit. JSON has no such number, and null would lose it.
_INFINITIES = {"Infinity": float("inf"), "-Infinity": float("-inf")}


def _spell_infinities(value: Any) -> Any:
    return _map_leaves(
        value, lambda leaf: json.dumps(leaf) if leaf in _INFINITIES.values() else leaf
    )


def _read_infinities(value: Any) -> Any:
    return _map_leaves(value, lambda leaf: _INFINITIES.get(leaf, leaf))


def _map_leaves(value: Any, change: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _map_leaves(item, change) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_map_leaves(item, change) for item in value]
    return change(value) if isinstance(value, float | str) else value

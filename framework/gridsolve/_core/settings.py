"""Turn the keys of a study, or a solver's options, into a typed attrs object."""

import copy
import enum
import functools
import math
import numbers
import tomllib
import typing
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import attrs
import cattrs
import numpy as np
from cattrs.cols import mapping_structure_factory
from cattrs.errors import ForbiddenExtraKeysError
from cattrs.strategies import configure_union_passthrough

from gridsolve.errors import InputError, suggestion

_Target = TypeVar("_Target")


def structure(cls: type[_Target], values: Mapping[str, Any], **ready: Any) -> _Target:
    """Build an attrs class from plain values, strictly. `ready` fields are passed as they are.

    Every mistake is reported at once, each with its key.
    """
    fields = {field.name: field for field in _fields(cls) if field.name not in ready}
    mistakes = [unknown_key(key, fields) for key in values if key not in fields]
    built = {}
    for name, field in fields.items():
        if name in values:
            try:
                built[name] = _converter().structure(values[name], field.type)
            except Exception as error:
                mistakes += _describe(error, name)
        elif field.default is attrs.NOTHING:
            mistakes.append(f"key '{name}' is required")
    if mistakes:
        raise InputError("\n  ".join(mistakes))
    try:
        return cls(**built, **ready)
    except ValueError as error:
        raise InputError(error.args[0]) from None


def field_names(cls: type) -> frozenset[str]:
    """The keys that `structure` takes for a class."""
    return frozenset(field.name for field in _fields(cls))


def unknown_key(key: str, known: Iterable[str]) -> str:
    return f"unknown key '{key}'{suggestion(key, known)}"


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Read `KEY=VALUE` texts. A value is TOML where it parses as such, and else a plain word."""
    parsed = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"'{assignment}' is not of the form KEY=VALUE")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            value = _loose_value(text.strip())
        parsed[key.strip()] = value
    return parsed


def overridden(settings: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Settings with overrides laid on top. A dotted key reaches into tables and lists."""
    result = copy.deepcopy(dict(settings))
    for key, value in overrides.items():
        *parents, last = key.split(".")
        holder: Any = result
        for part in parents:
            place = _place(holder, part, key)
            holder = holder.setdefault(place, {}) if isinstance(holder, dict) else holder[place]
        place = _place(holder, last, key)
        old = holder.get(place) if isinstance(holder, dict) else holder[place]
        if isinstance(old, dict) and isinstance(value, Mapping):
            holder[place] = overridden(old, value)
        else:
            holder[place] = copy.deepcopy(value)
    return result


def _place(holder: object, part: str, key: str) -> Any:
    if isinstance(holder, dict):
        return part
    if not isinstance(holder, list):
        raise InputError(f"key '{key}': '{part}' is inside a value that is not a table")
    if not part.isdecimal() or int(part) >= len(holder):
        raise InputError(f"key '{key}': '{part}' must be a position from 0 to {len(holder) - 1}")
    return int(part)


def _loose_value(text: str) -> object:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return float(text)
    except ValueError:
        return text


def _fields(cls: type) -> list[Any]:
    if not attrs.has(cls):
        return []
    attrs.resolve_types(cls)
    return [field for field in attrs.fields(cls) if field.init]


def _describe(error: BaseException, path: str) -> list[str]:
    if isinstance(error, cattrs.BaseValidationError):
        return [
            line for inner in error.exceptions for line in _describe(inner, path + _step(inner))
        ]
    if isinstance(error, ForbiddenExtraKeysError):
        known = field_names(error.cl)
        return [f"in '{path}': {unknown_key(key, known)}" for key in sorted(error.extra_fields)]
    if isinstance(error, KeyError):
        return [f"key '{path}' is required"]
    if isinstance(error, ValueError):
        return [f"key '{path}': {error.args[0]}"]
    return [f"key '{path}' has a value of the wrong kind"]


def _step(error: BaseException) -> str:
    for note in getattr(error, "__notes__", ()):
        if isinstance(note, cattrs.AttributeValidationNote):
            return f".{note.name}"
        if isinstance(note, cattrs.IterableValidationNote):
            return f".{note.index}"
    return ""


def _number(value: Any, _: type) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or math.isnan(value):
        raise ValueError(f"expected a number, not {value!r}")
    return float(value)


def _whole(value: Any, cls: type) -> int:
    if not _number(value, cls).is_integer():
        raise ValueError(f"expected a whole number, not {value!r}")
    return int(value)


def _exactly(value: Any, cls: type) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, cls):
        raise ValueError(f"expected {'true or false' if cls is bool else 'text'}, not {value!r}")
    return value


def _choice(value: Any, cls: Any) -> Any:
    choices = typing.get_args(cls) or list(cls)
    if value not in choices:
        raise ValueError(f"{value!r} is not a choice{suggestion(str(value), map(str, choices))}")
    return choices[choices.index(value)]


@functools.cache
def _converter() -> cattrs.Converter:
    converter = cattrs.Converter(forbid_extra_keys=True)
    configure_union_passthrough(bool | int | float | str | None, converter)
    converter.register_structure_hook_func(_is_optional, _optional)
    converter.register_structure_hook(float, _number)
    converter.register_structure_hook(int, _whole)
    converter.register_structure_hook(bool, _exactly)
    converter.register_structure_hook(str, _exactly)
    converter.register_structure_hook(enum.StrEnum, _choice)
    converter.register_structure_hook(Path, lambda value, _: Path(value))
    converter.register_structure_hook_func(_is_literal, _choice)
    converter.register_structure_hook_func(_is_list, _list)
    converter.register_structure_hook_factory(_is_mapping, _mapping_hook)
    converter.register_structure_hook_factory(attrs.has, _table_hook)
    return converter


def _is_literal(cls: Any) -> bool:
    origin: object = typing.get_origin(cls)
    return origin is typing.Literal


def _is_optional(cls: Any) -> bool:
    members = typing.get_args(cls)
    return len(members) == 2 and type(None) in members


def _optional(value: Any, cls: Any) -> Any:
    (inner,) = (member for member in typing.get_args(cls) if member is not type(None))
    return None if value is None else _converter().structure(value, inner)


def _is_list(cls: Any) -> bool:
    return typing.get_origin(cls) is tuple and typing.get_args(cls)[-1:] == (...,)


def _list(value: Any, cls: Any) -> tuple[Any, ...]:
    # Text and tables can be iterated too, which would be a silent misread.
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        raise ValueError(f"expected a list, not {value!r}")
    item = typing.get_args(cls)[0]
    return tuple(_converter().structure(list(value), list[item]))  # type: ignore[valid-type]


def _is_mapping(cls: Any) -> bool:
    return typing.get_origin(cls) is Mapping


def _mapping_hook(cls: Any) -> Any:
    return _of_tables_only(mapping_structure_factory(cls, _converter()))


def _table_hook(cls: type[Any]) -> Any:
    generated = cattrs.gen.make_dict_structure_fn(cls, _converter(), _cattrs_forbid_extra_keys=True)
    from_table = _of_tables_only(generated)
    return lambda value, _: value if isinstance(value, cls) else from_table(value, cls)


def _of_tables_only(generated: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def hook(value: Any, cls: Any) -> Any:
        if not isinstance(value, Mapping):
            raise ValueError(f"expected a table of keys, not {value!r}")
        return generated(value, cls)

    return hook

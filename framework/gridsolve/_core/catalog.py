"""Load the plugins, and look up what they registered."""

import contextlib
import fnmatch
import functools
import importlib.metadata
import logging
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import attrs
import pluggy

from gridsolve._core.interfaces import (
    Case,
    CaseCollection,
    Formatter,
    Reader,
    Solver,
    require_declared,
)
from gridsolve._core.problem import Problem
from gridsolve.errors import InputError, suggestion

_Entry = TypeVar("_Entry")
_log = logging.getLogger("gridsolve")
_hookspec = pluggy.HookspecMarker("gridsolve")
hookimpl = pluggy.HookimplMarker("gridsolve")


class _Hooks:
    @_hookspec
    def register_problems(self, register: Callable[[type[Problem]], None]) -> None:
        """Call `register` with each Problem class."""

    @_hookspec
    def register_solvers(self, register: Callable[[type[Solver[Any]]], None]) -> None:
        """Call `register` with each Solver class."""

    @_hookspec
    def register_readers(self, register: Callable[[type[Reader]], None]) -> None:
        """Call `register` with each Reader class."""

    @_hookspec
    def register_formatters(self, register: Callable[[type[Formatter[Any]]], None]) -> None:
        """Call `register` with each Formatter class."""

    @_hookspec
    def register_cases(self, register: Callable[[CaseCollection], None]) -> None:
        """Call `register` with each CaseCollection object."""


@attrs.frozen
class Catalog:
    """Everything that plugins registered. `faults` names the plugins that failed or clashed."""

    problems: Mapping[str, type[Problem]]
    solvers: Mapping[tuple[str, str], type[Solver[Any]]]
    readers: Mapping[str, type[Reader]]
    formatters: Mapping[tuple[str, str], type[Formatter[Any]]]
    collections: Mapping[str, CaseCollection]
    cases: Mapping[str, Case]
    faults: tuple[str, ...]

    def problem(self, kind: str) -> type[Problem]:
        return _pick("problem", kind, self.problems)

    def solvers_for(self, kind: str) -> dict[str, type[Solver[Any]]]:
        """The solvers of a problem kind by name, the preferred first."""
        found = [solver for (solves, _), solver in self.solvers.items() if solves == kind]
        found.sort(key=lambda solver: (solver.preference, solver.name))
        return {solver.name: solver for solver in found}

    def solver(self, kind: str, name: str) -> type[Solver[Any]]:
        choices = self.solvers_for(kind)
        others = sorted(solves for solves, called in self.solvers if called == name)
        if others and name not in choices:
            raise InputError(
                f"{name} solves {', '.join(others)}, not {kind}; pose another --problem, "
                f"or choose from {', '.join(choices)}"
            )
        return _pick(f"{kind} solver", name, choices)

    def reader(self, source: object) -> Reader:
        for cls in self.readers.values():
            try:
                if (reader := cls()).accepts(source):
                    return reader
            except Exception as error:
                _log.warning("reader '%s' crashed: %s: %s", cls.name, type(error).__name__, error)
        if not isinstance(source, Path):
            raise InputError(f"no reader takes an object of type {type(source).__name__}")
        suffixes = sorted({".toml"}.union(*(cls.suffixes for cls in self.readers.values())))
        raise InputError(f"{source}: no reader takes this file; known are {', '.join(suffixes)}")

    def formatter(
        self, subject: str, name: str | None, output: Path | None = None
    ) -> Formatter[Any]:
        """The formatter of that name; else the one for the output's suffix; else text."""
        choices = {key[1]: cls for key, cls in self.formatters.items() if key[0] == subject}
        if name is None:
            suffix = output.suffix.lower() if output else None
            name = next((key for key, cls in choices.items() if suffix in cls.suffixes), "text")
        return _pick("format", name, choices)()

    def cases_like(self, pattern: str) -> dict[str, Case]:
        """The cases whose names match a shell pattern. Prefixed ones need their prefix in it."""
        found = self.cases_beside(pattern)
        names = sorted(fnmatch.filter(found, pattern), key=_natural_order)
        return {name: found[name] for name in names}

    def case(self, name: str) -> Case | None:
        prefix, _, rest = name.partition(":")
        if rest and prefix in self.collections:
            name = f"{prefix}:{self.collections[prefix].spelled(rest)}"
        return self.cases_beside(name).get(name)

    def cases_beside(self, name: str) -> Mapping[str, Case]:
        """The cases with the same prefix as this name, or those without any."""
        prefix, colon, _ = name.partition(":")
        if not colon or prefix not in self.collections:
            return self.cases
        cases = self.collections[prefix].cases()
        named = (attrs.evolve(case, name=f"{prefix}:{case.name}") for case in cases)
        return {case.name: case for case in named}


@functools.cache
def installed() -> Catalog:
    """The catalog of the plugins in the `gridsolve` entry-point group."""
    loader = _Loader()
    # Built-in plugins go first, so that they keep their names in a clash.
    entries = sorted(
        importlib.metadata.entry_points(group="gridsolve"),
        key=lambda entry: (entry.dist is None or entry.dist.name != "gridsolve", entry.name),
    )
    for entry in entries:
        loader.load(entry)
    for fault in loader.faults:
        _log.warning(fault)
    found = loader.found
    return Catalog(
        found["problem"],
        found["solver"],
        found["reader"],
        found["formatter"],
        found["case prefix"],
        found["case"],
        tuple(loader.faults),
    )


class _Loader:
    """Calls one plugin's hooks at a time, so that a fault has a name and harms no other."""

    def __init__(self) -> None:
        sorts = "problem", "solver", "reader", "formatter", "case prefix", "case"
        self.found: dict[str, dict[Any, Any]] = {sort: {} for sort in sorts}
        self.faults: list[str] = []
        self._owners: dict[tuple[str, Any], str] = {}

    def load(self, entry: importlib.metadata.EntryPoint) -> None:
        offers: list[tuple[str, Any, Any]] = []
        try:
            manager = pluggy.PluginManager("gridsolve")
            manager.add_hookspecs(_Hooks)
            manager.register(plugin := entry.load(), entry.name)
            manager.check_pending()
            for hook in (name for name in vars(_Hooks) if name.startswith("register_")):
                call = getattr(manager.hook, hook)
                if hasattr(plugin, hook) and not call.get_hookimpls():
                    raise TypeError(f"{hook} lacks the decorator @hookimpl")
                call(register=lambda item: offers.extend(_keyed(item)))
        except (Exception, SystemExit) as error:
            _log.debug("plugin '%s' failed to load", entry.name, exc_info=True)
            cause = f"{type(error).__name__}: {error}"
            self.faults.append(f"plugin '{entry.name}' failed to load: {cause}")
            return
        for sort, key, item in offers:
            owner = self._owners.setdefault((sort, key), entry.name)
            if self.found[sort].setdefault(key, item) is not item:
                name = f"'{key[1]}' for {key[0]}" if isinstance(key, tuple) else f"'{key}'"
                self.faults.append(
                    f"plugin '{entry.name}': its {sort} {name} is ignored, "
                    f"because plugin '{owner}' has one of that name"
                )


def _keyed(item: Any) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(item, CaseCollection):
        if item.prefix:
            yield "case prefix", item.prefix, item
        else:
            yield from (("case", case.name, case) for case in item.cases())
    elif _is(item, Problem):
        yield "problem", item.kind, item
    elif _is(item, Solver):
        # A solver that cannot be built with its defaults, or be ranked, would break every solve.
        require_declared(item())
        yield from (("solver", (kind, item.name), item) for kind in item.kinds)
    elif _is(item, Reader):
        yield "reader", item.name, item
    elif _is(item, Formatter):
        yield "formatter", (item.subject, item.name), item
    else:
        raise TypeError(f"{item!r} is no Problem, Solver, Reader or Formatter class")


def _is(item: Any, interface: type) -> bool:
    with contextlib.suppress(TypeError):
        return issubclass(item, interface)
    return False


def _pick(what: str, name: str, choices: Mapping[str, _Entry]) -> _Entry:
    if name not in choices:
        raise InputError(f"unknown {what} '{name}'{suggestion(name, choices)}")
    return choices[name]


def _natural_order(name: str) -> list[str]:
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", name)]

"""Who runs on what in a comparison, worked out before anything is solved."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs

from gridsolve._core.catalog import installed
from gridsolve._core.comparison import DECLINED, ComparisonRow
from gridsolve._core.interfaces import Solver
from gridsolve._core.plain import to_plain
from gridsolve._core.problem import Problem
from gridsolve._core.settings import field_names, parse_assignments, unknown_key
from gridsolve._core.solving import configured, refusal, solver_object
from gridsolve.errors import InputError, suggestion

# A comma separates options only where a key follows, so that a value may be a list.
_NEXT_OPTION = re.compile(r",(?=\s*[\w.]+\s*=)")


@attrs.frozen
class Pairing:
    """A solver that takes a problem."""

    problem: Problem
    solver: Solver[Any]
    label: str

    def row(self, status: str, message: str, **figures: Any) -> ComparisonRow:
        return ComparisonRow(
            case=self.problem.name,
            problem=self.problem.kind,
            solver=self.label,
            status=status,
            message=message,
            options=attrs.asdict(self.solver, recurse=False),
            **figures,
        )


@attrs.frozen
class _Entrant:
    """A name may stand for a different solver in each kind."""

    label: str
    by_kind: Mapping[str, Solver[Any]]
    own_options: Mapping[str, Any] = attrs.field(factory=dict)


class Lineup:
    """The solvers that were asked for, or without any, all that accept."""

    def __init__(self, solvers: Sequence[object], options: Mapping[str, Any]) -> None:
        self._is_named = bool(solvers)
        self._options = options
        self._entrants: list[_Entrant] = []
        for entrant in map(_entrant, solvers):
            if entrant not in self._entrants:
                label = distinct(entrant.label, [other.label for other in self._entrants])
                self._entrants.append(attrs.evolve(entrant, label=label))

    def require_options(self, kinds: Iterable[str]) -> None:
        """Refuse a common option that no solver of these kinds has."""
        solvers = (e.by_kind.get(kind) for kind in kinds for e in self._entrants_for(kind))
        known = {name for solver in solvers for name in field_names(type(solver))}
        roots = map(_root, self._options)
        if mistakes := [unknown_key(root, known) for root in roots if root not in known]:
            raise InputError("options: " + "\n  ".join(mistakes))

    def meet(self, problem: Problem) -> list[Pairing | ComparisonRow]:
        """For each solver, the solve to make or the row that says why there is none."""
        entries = list(self._entries(problem))
        if self._is_named:
            return entries
        taken: list[Pairing | ComparisonRow]
        taken = [entry for entry in entries if isinstance(entry, Pairing)]
        nobody = declined(problem.name, problem.kind, "", f"no {problem.kind} solver is installed")
        return taken or entries or [nobody]

    def _entrants_for(self, kind: str) -> list[_Entrant]:
        everyone = installed().solvers_for(kind)
        return self._entrants or [_Entrant(name, {kind: cls()}) for name, cls in everyone.items()]

    def _entries(self, problem: Problem) -> Iterator[Pairing | ComparisonRow]:
        for entrant in self._entrants_for(problem.kind):
            if (solver := entrant.by_kind.get(problem.kind)) is None:
                reason = f"solves {', '.join(entrant.by_kind)}, not {problem.kind}"
                yield declined(problem.name, problem.kind, entrant.label, reason)
                continue
            own = field_names(type(solver))
            common = {key: value for key, value in self._options.items() if _root(key) in own}
            solver = configured(solver, {**common, **entrant.own_options})
            pairing = Pairing(problem, solver, entrant.label)
            why_not = refusal(solver, problem)
            yield pairing.row(DECLINED, why_not) if why_not else pairing


def declined(case: str, kind: str, solver: str, reason: str) -> ComparisonRow:
    return ComparisonRow(case=case, problem=kind, solver=solver, status=DECLINED, message=reason)


def distinct(name: str, taken: Collection[str]) -> str:
    """The name, with a number after it if it is taken."""
    number, candidate = 1, name
    while candidate in taken:
        number += 1
        candidate = f"{name} ({number})"
    return candidate


def _root(key: str) -> str:
    return key.partition(".")[0]


def _entrant(solver: object) -> _Entrant:
    if not isinstance(solver, str):
        given = solver_object(solver)
        return _Entrant(_label(given), dict.fromkeys(given.kinds, given))
    name, _, listed = solver.partition(":")
    known = installed().solvers
    by_kind = {kind: cls() for (kind, called), cls in sorted(known.items()) if called == name}
    if not by_kind:
        raise InputError(f"unknown solver '{name}'{suggestion(name, {key[1] for key in known})}")
    return _Entrant(solver, by_kind, parse_assignments(filter(None, _NEXT_OPTION.split(listed))))


def _label(solver: Solver[Any]) -> str:
    """Its name, and the options that are not at their defaults."""
    changed = [
        f"{field.name}={value if isinstance(value, str | float | int) else type(value).__name__}"
        for field in attrs.fields(type(solver))
        if not isinstance(field.default, attrs.Factory)  # type: ignore[arg-type]
        and to_plain(value := getattr(solver, field.name)) != to_plain(field.default)
    ]
    return f"{solver.name}:{','.join(changed)}" if changed else solver.name

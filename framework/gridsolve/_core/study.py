"""Studies: from a name, a file or an object to a posed problem."""

import contextlib
import os
import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import attrs

from gridsolve._core.catalog import installed
from gridsolve._core.expectation import Expectation
from gridsolve._core.interfaces import Case
from gridsolve._core.problem import NetworkProblem, Problem
from gridsolve._core.settings import field_names, overridden, structure, unknown_key
from gridsolve.columns import same_values
from gridsolve.errors import InputError, blamed_on, suggestion
from gridsolve.files import read_text

SCHEMA = 1
MAX_STUDY_BYTES = 16 * 2**20
MAX_EXTENDS = 32
MAX_NESTING = 32
# tomllib takes quadratic time over the parts of a dotted key, so a long one is refused unparsed.
_DEEP_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}"""
)


@attrs.frozen(kw_only=True)
class _Header:
    """The keys that every study may have. All others belong to its problem."""

    schema: int
    problem: str | None = None
    data: str | None = None
    extends: str | None = None
    description: str = ""
    credit: str = ""
    tags: tuple[str, ...] = ()
    expect: Mapping[str, Any] | None = None


@attrs.frozen(kw_only=True)
class Study:
    """A case as it was described: where its data is, its keys, and its known answers.

    `source` is a data file, an object, or None. `origin` is the file that errors name.
    """

    name: str
    source: object = None
    problem: str | None = None
    settings: Mapping[str, Any] = attrs.field(factory=dict)
    description: str = ""
    credit: str = ""
    tags: tuple[str, ...] = ()
    expect: tuple[Expectation, ...] = ()
    origin: str = ""

    @classmethod
    def open(cls, case: object) -> "Study":
        """The study of a case name, a path or an object. Its data is not read yet."""
        if isinstance(case, Study):
            return case
        if isinstance(case, str | os.PathLike):
            return cls.of(_locate(case, Path()))
        name = getattr(case, "name", "")
        return cls(name=name if isinstance(name, str) else "", source=case)

    @classmethod
    def of(cls, case: Case) -> "Study":
        return _from_case(case, (), {})

    def read_data(self) -> object:
        """What the reader makes of the source."""
        source = self.source
        if source is None or isinstance(source, Problem) or hasattr(source, "default_problem"):
            return source
        return installed().reader(source).read(source)

    def load(
        self, problem: str | None = None, settings: Mapping[str, Any] | None = None
    ) -> Problem:
        """Pose the study's own problem or another kind, with some keys overridden."""
        data = self.read_data()
        with blamed_on(self.origin):
            posed = self.pose(data, problem, settings or {})
        name = self.name or posed.name or getattr(data, "name", "") or posed.kind
        return posed if posed.name == name else attrs.evolve(posed, name=name)

    def pose(self, data: object, kind: str | None, overrides: Mapping[str, Any]) -> Problem:
        """The problem on data that is read already."""
        if isinstance(data, Problem):
            if (kind or self.problem) in (None, data.kind):
                if self.settings or overrides:
                    raise InputError("this problem is already posed; change it with attrs.evolve")
                return data
            if isinstance(data, NetworkProblem):
                shared = _keys_for(installed().problem(kind or str(self.problem)), data)
                study = attrs.evolve(self, settings=overridden(shared, self.settings))
                return study.pose(data.network, kind, overrides)
        own_kind = self.problem or getattr(data, "default_problem", kind)
        if own_kind is None:
            raise InputError("a study needs the key 'data' or the key 'problem'")
        cls = installed().problem(kind or own_kind)
        taken = cls.study_keys()
        # Posed as another kind, a study keeps the keys of its own kind without using them.
        known = taken | installed().problem(own_kind).study_keys()
        known_here = known | field_names(_Header)
        mistakes = [_stray(key, known_here, cls) for key in self.settings if key not in known]
        roots = (key.partition(".")[0] for key in overrides)
        mistakes += [_stray(root, taken, cls) for root in roots if root not in taken]
        if mistakes:
            raise InputError("\n  ".join(mistakes))
        settings = overridden(self.settings, overrides)
        return cls.from_study(data, {k: v for k, v in settings.items() if k in taken})


def load(
    case: object, problem: str | None = None, *, settings: Mapping[str, Any] | None = None
) -> Problem:
    """The problem that a case poses, to inspect, change and solve.

    `case` is a registry name, the path of a data or study file, a Network, or an object that a
    reader takes. `problem` picks another kind, and `settings` overrides keys of the study.
    """
    return Study.open(case).load(problem, settings)


def _stray(key: str, known: Collection[str], posed: type[Problem]) -> str:
    """The message for an unknown key. If another kind has it, the kind may be the mistake."""
    message = unknown_key(key, known)
    if owners := [kind for kind, cls in installed().problems.items() if key in cls.study_keys()]:
        message += f"\n  this problem is {posed.kind}; --problem {' or '.join(owners)} has that key"
    return message


def _keys_for(cls: type[Problem], problem: Problem) -> dict[str, Any]:
    """The keys of a posed problem that another kind takes too, where they are not the defaults."""
    shared = problem.study_keys() & cls.study_keys()
    fields = (field for field in attrs.fields(type(problem)) if field.name in shared)
    values = ((field, getattr(problem, field.name)) for field in fields)
    return {field.name: value for field, value in values if not same_values(value, field.default)}


def _locate(reference: str | os.PathLike[str], folder: Path) -> Case:
    """A file, if there is one of that name, or else a case of the catalog."""
    name = os.fspath(reference)
    path = folder / name
    with contextlib.suppress(OSError, ValueError):
        for candidate in (path, folder / name.replace("\\", "/")):
            if candidate.is_file():
                return Case(candidate.stem, candidate)
    if case := installed().case(name):
        return case
    if path.suffix or not isinstance(reference, str) or len(Path(name).parts) > 1:
        raise InputError(f"{path}: there is no such file")
    hint = suggestion(name, installed().cases_beside(name)) or "; `gridsolve cases` lists the cases"
    raise InputError(f"'{name}' is neither a case nor a file{hint}")


def _from_case(case: Case, chain: tuple[Path, ...], known: dict[Path, Study]) -> Study:
    path = case.path
    is_study = path.suffix.lower() == ".toml"
    text = read_text(path, MAX_STUDY_BYTES) if is_study else ""
    origin = case.name if case.facts or installed().cases.get(case.name) is case else str(path)
    with blamed_on(origin):
        keys = _parse(text) if is_study else {"schema": SCHEMA, **case.facts}
        if (schema := keys.get("schema")) != SCHEMA:
            found = "the key 'schema' is missing" if schema is None else f"schema is {schema!r}"
            raise InputError(f"{found}; this version reads studies with schema = {SCHEMA}")
        own = field_names(_Header)
        header = structure(_Header, {key: value for key, value in keys.items() if key in own})
        settings = {key: value for key, value in keys.items() if key not in own}
        base = _base(header, path, chain, known) if is_study else Study(name="", source=path)
        return Study(
            name=case.name,
            source=base.source,
            problem=header.problem or base.problem,
            settings=overridden(base.settings, _anchored(settings, path.parent)),
            description=header.description,
            credit=header.credit or base.credit,
            tags=header.tags,
            expect=_expectations(header.expect),
            origin=origin,
        )


def _parse(text: str) -> dict[str, Any]:
    too_deep = InputError(
        f"a value is too long, or is nested too deeply (over {MAX_NESTING} levels)"
    )
    if _DEEP_KEY.search(text):
        raise too_deep
    try:
        keys = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}") from None
    except (RecursionError, ValueError):
        raise too_deep from None
    level: list[Any] = [keys]
    for _ in range(MAX_NESTING):
        inner = (each.values() if isinstance(each, dict) else each for each in level)
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return keys


def _base(header: _Header, path: Path, chain: tuple[Path, ...], known: dict[Path, Study]) -> Study:
    """What a study inherits, with the data that it names itself in place of its parent's."""
    if path.resolve() in chain:
        raise InputError("the studies extend one another in a circle")
    if len(chain) >= MAX_EXTENDS:
        raise InputError(f"'extends' goes deeper than the limit of {MAX_EXTENDS} studies")

    def follow(key: str, reference: str) -> Study:
        sibling = f"{reference}.toml"
        is_sibling = sibling != path.name and os.path.isfile(path.parent / sibling)  # noqa: PTH113
        with blamed_on(f"key '{key}'"):
            case = _locate(sibling if is_sibling else reference, path.parent)
        # `data` and `extends` may lead to one study, which would double the work at each level.
        if (target := case.path.resolve()) not in known:
            known[target] = _from_case(case, (*chain, path.resolve()), known)
        return known[target]

    base = Study(name="") if header.extends is None else follow("extends", header.extends)
    if header.data is None:
        return base
    return attrs.evolve(base, source=follow("data", header.data).source)


def _anchored(value: Any, folder: Path, key: str = "") -> Any:
    """Make each `file` key relative to the study that states it, not to one that extends it."""
    if isinstance(value, dict):
        return {name: _anchored(item, folder, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_anchored(item, folder) for item in value]
    return str((folder / value).absolute()) if key == "file" and isinstance(value, str) else value


def _expectations(table: Mapping[str, Any] | None) -> tuple[Expectation, ...]:
    if table is None:
        return ()
    main = {key: value for key, value in table.items() if key != "also"}
    variants = table.get("also", [])
    if not isinstance(variants, list) or not all(isinstance(item, dict) for item in variants):
        raise InputError("key 'expect.also' must be written [[expect.also]]")
    with blamed_on("in 'expect'"):
        tables = [main, *variants] if main or not variants else variants
        return tuple(structure(Expectation, each) for each in tables)

"""Everything that a program may rely on, a line for each. Run this to record additions."""

import enum
import functools
import importlib
import inspect
import pkgutil
from pathlib import Path

import attrs
import typer

from gridsolve._cli import commands
from gridsolve.plugin import installed

RECORD = Path(__file__).with_name("surface.txt")
MODULES = (
    *("", ".columns", ".curves", ".errors", ".files", ".fuzzy", ".network", ".numerics"),
    *(".plugin", ".report", ".testing", ".problems.dcopf", ".problems.dispatch", ".problems.opf"),
    *(".problems.fuzzy_dispatch", ".problems.fuzzy_pf", ".problems.pf", ".problems.siting"),
)


def parameters(name, function):
    """Each with its position if it has one, and a ! if it must be given."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name not in ("self", "cls"):
            position = "" if each.kind is each.KEYWORD_ONLY else f"{place}:"
            is_optional = each.default is not each.empty or "VAR" in each.kind.name
            yield f"{name}({position}{each.name}{'' if is_optional else '!'})"


def members(name, cls):
    """A class's own; those that it inherits from a public class are listed there."""
    if issubclass(cls, enum.Enum):
        yield from (f"{name}.{each.name}={each.value}" for each in cls)
        return
    if attrs.has(cls) or inspect.isfunction(vars(cls).get("__init__")):
        yield from parameters(name, cls)
    for member, value in vars(cls).items():
        if not member.startswith("_") and not inspect.ismemberdescriptor(value):
            yield f"{name}.{member}"
            if inspect.isfunction(value) or isinstance(value, classmethod):
                yield from parameters(f"{name}.{member}", getattr(cls, member))


def names():
    for module in (importlib.import_module(f"gridsolve{path}") for path in MODULES):
        for short in module.__all__:
            name, value = f"{module.__name__}.{short}", getattr(module, short)
            yield name
            if inspect.isclass(value) and value.__module__.startswith("gridsolve"):
                yield from members(name, value)
            elif inspect.isfunction(value):
                yield from parameters(name, value)


def registered():
    catalog = installed()
    for (kind, name), solver in catalog.solvers.items():
        yield f"solver {kind} {name}"
        yield from (f"solver {kind} {name} {option.name}" for option in attrs.fields(solver))
    yield from (f"format {subject} {name}" for subject, name in catalog.formatters)


def flags():
    for found in pkgutil.iter_modules(commands.__path__):
        app, name = typer.Typer(add_completion=False), found.name.replace("_", "-")
        app.command()(importlib.import_module(f"{commands.__name__}.{found.name}").command)
        for parameter in typer.main.get_command(app).params:
            yield from (f"command {name} {flag}" for flag in parameter.opts)


@functools.cache
def surface():
    return {*names(), *registered(), *flags()}


if __name__ == "__main__":
    promised = set(RECORD.read_text().splitlines())
    RECORD.write_text("".join(f"{line}\n" for line in sorted(promised | surface())))

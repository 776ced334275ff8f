"""`gridsolve convert`"""

import logging
from pathlib import Path
from typing import Annotated

import attrs
import typer

from gridsolve._cli import options
from gridsolve._cli.terminal import emit, require_writable
from gridsolve._core.catalog import installed
from gridsolve._core.settings import field_names, overridden, parse_assignments, structure
from gridsolve._core.study import Study
from gridsolve.errors import InputError, blamed_on
from gridsolve.network import Network, NetworkEdits

_log = logging.getLogger("gridsolve")


def command(
    case: options.CaseArgument,
    output: Annotated[Path, typer.Argument(metavar="OUT", help="The file to write: .m or .mat.")],
    settings: options.SetOption = None,
    format_name: Annotated[
        str | None,
        typer.Option("--format", metavar="NAME", help="By default, OUT's suffix decides."),
    ] = None,
) -> None:
    """Write a case's network in another format."""
    catalog = installed()
    writers = [cls for (subject, _), cls in catalog.formatters.items() if subject == "network"]
    suffixes = [suffix for cls in writers for suffix in cls.suffixes]
    if format_name is None and output.suffix.lower() not in suffixes:
        raise InputError(f"{output}: end the name in {' or '.join(suffixes)}, or give --format")
    formatter = catalog.formatter("network", format_name, output)
    require_writable(output)
    study, overrides = Study.open(case), parse_assignments(settings or ())
    if not isinstance(data := study.read_data(), Network):
        raise InputError(f"{case}: holds no network")
    edit_keys = field_names(NetworkEdits)
    with blamed_on(study.origin):
        edits = {key: value for key, value in study.settings.items() if key in edit_keys}
        network = structure(NetworkEdits, overridden(edits, overrides)).apply(data)
    if lost := sorted(study.settings.keys() - edit_keys):
        _log.warning(f"these study keys are no part of the network: {', '.join(lost)}")
    for warning in network.warnings:
        _log.warning(warning)
    emit(formatter.render(attrs.evolve(network, name=output.stem)), output)

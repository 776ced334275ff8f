"""The `gridsolve` command. Each module in `commands` is one subcommand."""

import importlib
import importlib.metadata
import pkgutil
import sys
from typing import Annotated

import typer

from gridsolve._cli import commands
from gridsolve._cli.terminal import complain, show_log
from gridsolve.errors import InputError

BAD_INPUT = 2


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"gridsolve {importlib.metadata.version('gridsolve')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
    debug: Annotated[
        bool, typer.Option("--debug", help="Log details, and the traceback of a solver's crash.")
    ] = False,
) -> None:
    """Power-system dispatch and optimal power flow, with checked answers.

    Exit status: 0 solved, 1 not solved, 2 bad input.
    """
    show_log(debug)


def main(arguments: list[str] | None = None) -> None:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        app.command(found.name.replace("_", "-"))(module.command)
    try:
        app(args=arguments, prog_name="gridsolve")
    except InputError as error:
        complain(f"error: {error}")
        sys.exit(BAD_INPUT)

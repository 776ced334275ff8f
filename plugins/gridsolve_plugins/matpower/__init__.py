"""MATPOWER cases: `.m` and `.mat` files, PYPOWER dictionaries and pandapower networks."""

from collections.abc import Callable

from gridsolve.plugin import hookimpl
from gridsolve_plugins.matpower.formatters import (
    NetworkAsM,
    NetworkAsMat,
    SolutionAsM,
    SolutionAsMat,
)
from gridsolve_plugins.matpower.readers import MatFile, MFile, PandapowerNet, PypowerDict


@hookimpl
def register_readers(register: Callable[[type], None]) -> None:
    for reader in (MFile, MatFile, PypowerDict, PandapowerNet):
        register(reader)


@hookimpl
def register_formatters(register: Callable[[type], None]) -> None:
    for formatter in (NetworkAsM, NetworkAsMat, SolutionAsM, SolutionAsMat):
        register(formatter)

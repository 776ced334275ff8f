"""Benchmark cases with known answers."""

from collections.abc import Callable
from pathlib import Path

from gridsolve.plugin import CaseCollection, StudyFolder, hookimpl
from gridsolve_registry.pglib import Pglib


@hookimpl
def register_cases(register: Callable[[CaseCollection], None]) -> None:
    register(StudyFolder(Path(__file__).parent / "cases"))
    register(Pglib())

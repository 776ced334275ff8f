"""The ways in which a MATPOWER case arrives."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridsolve import Network
from gridsolve.errors import blamed_on
from gridsolve.files import read_bytes, read_text
from gridsolve.plugin import Reader
from gridsolve_plugins.matpower.decoding import to_network
from gridsolve_plugins.matpower.foreign import from_mapping
from gridsolve_plugins.matpower.language import evaluate
from gridsolve_plugins.matpower.mat_file import read_mat
from gridsolve_plugins.matpower.pandapower_net import from_pandapower


class MFile(Reader):
    name = "matpower"
    suffixes = (".m",)

    def read(self, source: Path) -> Network:
        text = read_text(source)
        with blamed_on(str(source)):
            return to_network(evaluate(text), source.stem)


class MatFile(Reader):
    name = "mat"
    suffixes = (".mat",)

    def read(self, source: Path) -> Network:
        content = read_bytes(source)
        with blamed_on(str(source)):
            return from_mapping(read_mat(content), source.stem)


class PypowerDict(Reader):
    name = "pypower"

    def accepts(self, source: object) -> bool:
        return isinstance(source, Mapping) and "bus" in source and not _is_pandapower(source)

    def read(self, source: Mapping[str, Any]) -> Network:
        return from_mapping(source, "ppc")


class PandapowerNet(Reader):
    name = "pandapower"

    def accepts(self, source: object) -> bool:
        return _is_pandapower(source)

    def read(self, source: Any) -> Network:
        return from_pandapower(source)


def _is_pandapower(source: object) -> bool:
    """Tell by the class's name, which needs no import."""
    return any(cls.__name__ == "pandapowerNet" for cls in type(source).__mro__)

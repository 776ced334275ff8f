"""The ways in which a MATPOWER case arrives."""

from pathlib import Path

from gridsolve import InputError, Network
from gridsolve.files import read_text
from gridsolve.plugin import Reader
from gridsolve_plugins.matpower.decoding import to_network
from gridsolve_plugins.matpower.language import evaluate


class MatpowerFile(Reader):
    name = "matpower"
    suffixes = (".m",)

    def read(self, source: Path) -> Network:
        text = read_text(source)
        try:
            return to_network(evaluate(text), source.stem)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None

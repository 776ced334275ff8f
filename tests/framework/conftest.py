import sys
from pathlib import Path

import pytest

from gridsolve.plugin import installed

OUTSIDE = Path(__file__).parent / "outside"


@pytest.fixture
def install(tmp_path_factory, monkeypatch):
    """Make a module a plugin in the way pip does: with an entry point on the path."""
    site, modules = tmp_path_factory.mktemp("site"), []

    def add(module, source=None):
        if source is not None:
            (site / f"{module}.py").write_text(source)
            modules.append(module)
        record = site / f"{module}-1.0.dist-info"
        record.mkdir()
        (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
        (record / "entry_points.txt").write_text(f"[gridsolve]\n{module} = {module}\n")
        monkeypatch.syspath_prepend(site)
        installed.cache_clear()

    yield add
    for module in modules:
        sys.modules.pop(module, None)
    installed.cache_clear()


@pytest.fixture
def sharing(install, monkeypatch, tmp_path):
    """The plugin in outside/, installed, and an empty working folder."""
    monkeypatch.syspath_prepend(OUTSIDE)
    monkeypatch.chdir(tmp_path)
    install("sharing")
    return __import__("sharing")

import pkgutil

import gridsolve
from tests.promises.surface import MODULES, RECORD, surface

PROMISED = set(RECORD.read_text().splitlines())


def test_nothing_promised_is_gone():
    assert sorted(PROMISED - surface()) == []


def test_nothing_is_public_by_accident():
    """Record a deliberate addition with `python -m tests.promises.surface`."""
    assert sorted(surface() - PROMISED) == []


def test_every_module_that_exports_names_is_recorded():
    found = pkgutil.walk_packages(gridsolve.__path__, "gridsolve.")
    public = (each.name for each in found if "._" not in each.name)
    exporting = {name for name in public if hasattr(pkgutil.resolve_name(name), "__all__")}
    assert exporting == {f"gridsolve{path}" for path in MODULES if path}

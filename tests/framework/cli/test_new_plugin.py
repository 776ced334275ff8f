import importlib.util
import json
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fresh_python(folder):
    """A new environment that sees this one's packages, so that nothing is downloaded."""
    venv.create(folder, with_pip=importlib.util.find_spec("pip") is None)
    paths = sysconfig.get_paths("venv", {"base": folder, "platbase": folder})
    sites = [path for path in sys.path if Path(path).name.endswith("-packages")]
    (Path(paths["purelib"]) / "outer.pth").write_text(
        "".join(f"import site; site.addsitedir({site!r})\n" for site in sites)
    )

    def run(*arguments):
        command = [Path(paths["scripts"]) / "python", "-m", *arguments]
        finished = subprocess.run(command, capture_output=True, text=True)
        assert finished.returncode == 0, finished.stdout + finished.stderr
        return finished.stdout

    return run


def test_plugin_installs_passes_its_tests_and_agrees_with_secant(cli, tmp_path):
    assert cli("new-plugin", "my-method").status == 0
    python = fresh_python(tmp_path / "venv")
    python("pip", "install", "--no-index", "--no-build-isolation", "./my-method")
    assert " passed" in python("pytest", "-q", "my-method")
    assert "my-method" in python("gridsolve", "solvers", "--problem", "dispatch")
    rows = json.loads(python("gridsolve", "compare", "three-unit", "--format", "json"))["rows"]
    objectives = {row["solver"]: row["objective"] for row in rows}
    assert objectives["my-method"] == pytest.approx(objectives["secant"], rel=1e-9)


@pytest.mark.parametrize("name", ["class", "json", "Solver", "My_Method2", "deep/down/x"])
def test_awkward_name_gives_code_that_runs(cli, name):
    assert cli("new-plugin", name).status == 0
    (source,) = Path(name).glob("src/gridsolve_*/__init__.py")
    namespace, found = {}, []
    exec(source.read_text(), namespace)
    namespace["register_solvers"](found.append)
    assert found[0]().name == Path(name).name


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("2fast", "start with a letter"),
        ("my method", "start with a letter"),
        ('x"y', "start with a letter"),
        ("..", "start with a letter"),
        ("secant", "dispatch solver 'secant' already"),
        ("plugins", "package gridsolve_plugins already"),
        ("taken", "already exists"),
        ("taken/notes", "already exists"),
        ("taken/notes/below", "cannot be written"),
    ],
)
def test_bad_name_is_refused_and_nothing_is_written(cli, name, message):
    Path("taken").mkdir()
    Path("taken/notes").write_text("mine")
    outcome = cli("new-plugin", name)
    assert outcome.status == 2
    assert message in outcome.err
    assert sorted(Path().rglob("*")) == [Path("taken"), Path("taken/notes")]

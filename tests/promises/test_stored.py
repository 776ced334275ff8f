"""Files as users stored them, a folder for each format version. They are never edited."""

import json
import shutil
from pathlib import Path

import pytest

import gridsolve
from gridsolve.plugin import installed

STORED = Path(__file__).with_name("stored")
STUDIES = sorted(STORED.glob("*/*.toml"))


def label(path):
    return path.relative_to(STORED).as_posix()


def holds_all_of(now, then):
    if isinstance(then, dict):
        return all(key in now and holds_all_of(now[key], value) for key, value in then.items())
    return now == then


def test_each_problem_kind_has_a_sample():
    kinds = {gridsolve.load(study).kind for study in STUDIES}
    assert kinds == set(installed().problems)


@pytest.mark.parametrize("study", STUDIES, ids=label)
def test_result_opens_whole_and_still_answers_its_study(study):
    text = study.with_suffix(".json").read_text(encoding="utf-8")
    stored, fields = gridsolve.Solution.from_json(text), json.loads(text)
    del fields["schema"]
    assert holds_all_of(stored.to_dict(), fields)
    assert gridsolve.check(gridsolve.load(study), stored).passed

    fresh = gridsolve.solve(study, solver=stored.solver, options=stored.options)
    assert fresh.solved
    if stored.objective is not None:
        assert fresh.objective == pytest.approx(stored.objective, rel=1e-6)
    assert fresh.summary.keys() >= stored.summary.keys()
    for name, table in stored.tables.items():
        assert fresh.tables[name].keys() >= table.keys()


@pytest.mark.parametrize("journal", sorted(STORED.glob("*/hours.jsonl")), ids=label)
def test_scenarios_resume(journal, tmp_path):
    lines = journal.read_text().splitlines(keepends=True)
    folder = shutil.copytree(journal.parent, tmp_path / "moved")
    output = folder / journal.name
    output.write_text("".join(lines[:-1]))
    gridsolve.scenarios(
        folder / "pf.toml", table=folder / "hours.csv", output=output, columns=["bus.vm_pu"]
    )
    *kept, last = output.read_text().splitlines(keepends=True)
    assert kept == lines[:-1]
    assert json.loads(last)["summary"] == pytest.approx(json.loads(lines[-1])["summary"], abs=1e-5)

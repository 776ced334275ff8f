"""Every registry case is a test: a new study file needs no new code."""

import re
from pathlib import Path

import pytest

from gridsolve._core.study import Study
from gridsolve._core.validation import trials
from gridsolve.plugin import installed

STUDIES = [Study.of(case) for case in installed().cases.values()]


@pytest.mark.parametrize("study", STUDIES, ids=lambda study: study.name)
def test_case_holds_for_every_solver_that_accepts(study):
    found = list(trials(study))
    assert found
    misses = {
        f"{trial.solver} {trial.variant}": missed
        for trial in found
        if (missed := trial.expectation.misses(trial.solve()))
    }
    assert misses == {}


@pytest.mark.parametrize("study", STUDIES, ids=lambda study: study.name)
def test_case_is_described_and_credited(study):
    assert study.description
    assert study.credit
    assert study.tags


def test_the_docs_list_exactly_these_cases():
    page = (Path(__file__).parents[2] / "docs" / "cases.md").read_text(encoding="utf-8")
    named = set(re.findall(r"`([\w-]+)`", "".join(re.findall(r"^\|.*", page, re.M))))
    assert named - installed().problems.keys() == {study.name for study in STUDIES}

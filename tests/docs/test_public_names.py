"""Every public name is a promise, so the docs must mention it."""

import importlib
import re
from pathlib import Path

import pytest

PAGES = (Path(__file__).parents[2] / "docs").rglob("*.md")
WORDS = {word for page in PAGES for word in re.findall(r"\w+", page.read_text(encoding="utf-8"))}


@pytest.mark.parametrize("module", ["", ".errors", ".fuzzy", ".plugin", ".testing"])
def test_the_docs_mention_every_public_name(module):
    assert set(importlib.import_module(f"gridsolve{module}").__all__) - WORDS == set()

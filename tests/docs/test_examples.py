"""Run the examples of the README and of docs/, each page from top to bottom in an empty folder.

A fenced block whose first line is a comment that names a file, such as `# study.toml`, is written
to that file. Every other `python` block is run, in one namespace a page.
"""

import re
import sys
import textwrap
import types
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.M | re.S)
FILE_NAME = re.compile(r"[#%] *([\w-]+(?:/[\w-]+)*\.[a-z]+) *\n")


def blocks(text):
    for match in FENCE.finditer(text):
        yield match[2], text.count("\n", 0, match.start(3)), textwrap.dedent(match[3])


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text(encoding="utf-8")), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def run_page(page, namespace):
    for language, lines_before, code in blocks(page.read_text(encoding="utf-8")):
        if named := FILE_NAME.match(code):
            path = Path(named[1])
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(code[named.end() :], encoding="utf-8")
        elif language == "python":
            # Padded, so that a traceback shows the page's own line.
            exec(compile("\n" * lines_before + code, page, "exec"), namespace)


@pytest.fixture
def namespace(tmp_path, monkeypatch):
    """A real module, since type annotations and pickles look names up in `sys.modules`."""
    module = types.ModuleType("example")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    return vars(module)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, namespace):
    run_page(page, namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    for name, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_broken_example_fails_at_its_line(namespace, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "```csv\n# units.csv\na,b\n```\n\n```python\ntext = open('units.csv').read()\n```\n"
        "- item\n  ```python\n  raise LookupError(text)\n  ```\n"
    )
    with pytest.raises(LookupError, match=r"^a,b\n$") as caught:
        run_page(page, namespace)
    assert caught.traceback[-1].lineno + 1 == 11

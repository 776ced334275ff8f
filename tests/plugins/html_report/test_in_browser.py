"""Open pages in headless Chromium. GRIDSOLVE_REQUIRE_BROWSER makes a missing one a failure."""

import base64
import hashlib
import html
import json
import os
import re
import shutil
import subprocess

import pytest

from tests.framework.report import results

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
PROBE = """
const faults = [];
addEventListener("error", (event) => faults.push(event.message ?? "failed to load"), true);
addEventListener("securitypolicyviolation", (event) => faults.push(event.blockedURI));
addEventListener("load", () => {
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const box = (element) => element.getBoundingClientRect();
  const table = document.querySelector("table");
  const cells = (column) => all("tbody tr", table).map((row) => row.cells[column].textContent);
  const seen = {
    faults,
    heading: document.querySelector("h1").firstChild.textContent.trim(),
    text: document.body.innerText,
    requests: performance.getEntriesByType("resource").map((entry) => entry.name),
    widths: [...document.images].map((image) => image.naturalWidth && box(image).width),
    summaryFirst: all("img, table").every(
      (element) => box(element).top >= box(document.querySelector("#summary")).bottom
        || element.closest("details:not([open])")),
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    rows: all("tr").length,
  };
  const last = table.tHead.rows[0].cells.length - 1;
  seen.sorted = [0, 1].map(() => (all("button", table)[last].click(), cells(last)));
  seen.filtered = all("input").map((filter) => {
    filter.value = "7777";
    filter.dispatchEvent(new Event("input"));
    return all("tbody tr:not([hidden])", filter.parentElement).map((r) => r.cells[0].textContent);
  });
  document.documentElement.dataset.seen = JSON.stringify(seen);
});
"""


@pytest.fixture(scope="module")
def chromium():
    if found := shutil.which("chromium"):
        return found
    if os.environ.get("GRIDSOLVE_REQUIRE_BROWSER"):
        pytest.fail("chromium is not installed")
    pytest.skip("chromium is not installed")


@pytest.fixture
def visit(chromium, tmp_path):
    """What the browser makes of a page. The page's own policy stays, but lets the probe run."""

    def run(page, width=1280):
        digest = base64.b64encode(hashlib.sha256(PROBE.encode()).digest()).decode()
        page = page.replace("script-src ", f"script-src 'sha256-{digest}' ", 1)
        path = tmp_path / "page.html"
        path.write_text(page.replace("</head>", f"<script>{PROBE}</script></head>"), "utf-8")
        window, profile = f"--window-size={width},900", f"--user-data-dir={tmp_path / 'profile'}"
        done = subprocess.run(
            [chromium, *FLAGS, window, profile, "--dump-dom", path.as_uri()],
            capture_output=True,
            encoding="utf-8",
            timeout=120,
        )
        found = re.search(r'data-seen="([^"]*)"', done.stdout)
        assert found, done.stderr
        seen = json.loads(html.unescape(found[1]))
        assert (seen["faults"], seen["requests"], seen["overflow"]) == ([], [], 0)
        assert seen["summaryFirst"]
        assert min(seen["widths"]) >= 400
        return seen

    return run


def test_small_page_on_a_narrow_screen_shows_markup_as_text(visit):
    seen = visit(results.oddly_named().render("html"), width=520)
    assert seen["heading"] == results.MARKUP
    assert len(seen["widths"]) == 2
    assert all(name in seen["text"] for name in [*results.ODD_NAMES[:-1], r"bell\x07"])


def test_page_of_10000_buses_is_small_and_can_be_searched(visit):
    page = results.large().render("html")
    assert len(page.encode()) < 1_000_000
    seen = visit(page)
    assert seen["rows"] < 2000
    assert "10000 rows, of which 500 are here" in seen["text"]
    assert seen["filtered"][-2:] == [["7777"], ["7776"]]


def test_comparison_sorts_by_number_with_the_unknown_last(visit):
    seen = visit(results.comparison().render("html"))
    times = ["8.0000", "3.0000", "2.0000", "2.0000", "1.0000"]
    assert seen["sorted"] == [[*times, "-"], [*reversed(times), "-"]]
    assert len(seen["widths"]) == 2
    assert results.MARKUP in seen["text"]

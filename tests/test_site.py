"""The manual, as a site in a browser, cuts off no table and no signature."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
WINDOW = {"width": 1300, "height": 900}
CUT_OFF = """() => {
    const edge = document.querySelector("article").getBoundingClientRect().right;
    return [...document.querySelectorAll("article :is(table, .doc-signature code)")]
        .map((box) => [box, box.getBoundingClientRect().right - edge])
        .map(([box, outside]) => [box, Math.max(outside, box.scrollWidth - box.clientWidth)])
        .filter(([, pixels]) => pixels > 1)
        .map(([box, pixels]) => `${Math.round(pixels)} px of: ${box.innerText.slice(0, 60)}`);
}"""

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("site"),
    pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed"),
]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--quiet", "--site-dir", folder]
    subprocess.run(command, cwd=ROOT, check=True)
    return folder


@pytest.fixture(scope="module")
def tab():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        yield browser.new_page(viewport=WINDOW, offline=True)


def test_nothing_is_cut_off(site, tab):
    pages = [page for page in sorted(site.rglob("*.html")) if page.name != "404.html"]
    assert len(pages) == len([*ROOT.glob("docs/**/*.md")])
    faults = []
    for page in pages:
        tab.goto(page.as_uri())
        faults += [f"{page.relative_to(site)}: {fault}" for fault in tab.evaluate(CUT_OFF)]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("page", "box"), [("scoring.html", "td"), ("api/taur_baselines.html", ".doc-signature code")]
)
def test_what_is_too_wide_is_caught(site, tab, page, box):
    tab.goto((site / page).as_uri())
    before = tab.evaluate(CUT_OFF)
    tab.locator(f"article {box}").first.evaluate("box => box.innerHTML = '<nobr>'.padEnd(300, 'x')")
    assert len(tab.evaluate(CUT_OFF)) == len(before) + 1

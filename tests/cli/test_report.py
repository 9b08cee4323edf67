import base64
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from taur_baselines.report import charts

NAME = "_<i id=x>$\\a$[red]&\x1b日本"
SHOWN = NAME.replace("\x1b", "\\x1b")


@pytest.fixture
def report(taur, small_run):
    shutil.copytree(small_run, NAME)
    status, output, _ = taur("eval --episodes 4 --report report.html --policy ts --policy", NAME)
    assert status == 0
    return output, Path("report.html").resolve()


def test_a_name_stays_text_in_the_terminal_and_in_every_chart(report):
    output, page = report
    assert SHOWN in output
    assert "\x1b" not in output
    charts = re.findall(r"svg\+xml;base64,([^\"]+)", page.read_text())
    assert len(charts) == 5
    for chart in charts:
        assert SHOWN in "".join(ElementTree.fromstring(base64.b64decode(chart)).itertext())


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_page_renders_with_no_request_and_no_error(report):
    from playwright.sync_api import sync_playwright

    requests, errors = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", errors.append)
        page.goto(report[1].as_uri())
        assert page.locator("tbody th").all_inner_texts() == ["ts", SHOWN]
        assert page.locator("#x").count() == 0
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 5
    assert [url for url in requests if not url.startswith("data:")] == [report[1].as_uri()]
    assert errors == []


@pytest.mark.parametrize(("last", "spread"), [(0.999, True), (1.0004, True), (0.6, False)])
def test_a_learning_curve_tells_0_99_from_0_999(last, spread, monkeypatch):
    figures = []
    monkeypatch.setattr(charts, "_source", figures.append)
    curve = [{"steps": at, "score": s} for at, s in enumerate([None, -3, 0.5, last - 0.009, last])]
    charts.learning({"a": [curve]}, ["a"], "TS")
    axes = figures[0].axes[0]
    on_axes = axes.transData + axes.transAxes.inverted()
    low, high = on_axes.transform([(3, last - 0.009), (4, last)])[:, 1]
    assert 0 < low < high < 1
    assert (high - low > 0.15) == spread

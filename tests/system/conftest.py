"""A real browser, for the tests of the reports and of the live page."""

import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("install Chromium to test the pages in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's report. It must raise no error, and ask for nothing but itself."""
    problems, page = [], browser.new_page(viewport={"width": 1000, "height": 800})
    page.on("pageerror", lambda error: problems.append(error))
    page.route(
        lambda url: not url.endswith("report.html"),
        lambda route: (problems.append(route.request.url), route.abort()),
    )

    def open_report(result):
        (tmp_path / "report.html").write_text(result.html(), "utf-8")
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield open_report
    page.close()
    assert problems == []

"""Takes the README's picture from a real report, in Chromium: python docs/overview.py"""

import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

import ftcsim

SCENARIO = "tmr_masking"
PROJECTOR = {"width": 1366, "height": 768}


def main() -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport=PROJECTOR)
        page.set_content(ftcsim.run(SCENARIO).html())
        page.wait_for_selector(".vote.outvoted")
        page.screenshot(path=Path(__file__).with_suffix(".png"))


if __name__ == "__main__":
    main()

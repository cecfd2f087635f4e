"""The live page in Chromium: how soon a click shows, and the memory over an hour's worth of samples"""

import shutil
import statistics
import subprocess
import sys
from typing import TYPE_CHECKING

from timing import has, require

if TYPE_CHECKING:
    import psutil
    from playwright.sync_api import Page

CLICKS = 20
SAMPLES_IN_TEN_MINUTES = 12_000  # of 50 ms
SAMPLES_IN_A_FRAME = 8  # the most that are sent with no thinning, which is the worst case for the page
SAMPLES_IN_REAL_TIME = 2  # in a frame
CASES = [("dual_mlc_halt", ""), ("tmr_masking", "simplex"), ("quadruple_tank", "")]
IS_IDLE = "() => livePage.runs.length > 0 && livePage.connection.isIdle"

# From the click on a button of the list to the first frame that is painted with the unit's new state.
TIME_A_CLICK = """async ([unit, choice]) => {
  const box = document.querySelector(`[data-name="${unit}"]`);
  box.click();
  await new Promise((resolve) => setTimeout(resolve, 150 + 100 * Math.random()));
  const chosen = [...document.querySelectorAll(".picker button")].find((each) => each.textContent === choice);
  const tag = box.querySelector(".tag");
  const changed = new Promise((resolve) => new MutationObserver(resolve).observe(tag, { childList: true }));
  const began = performance.now();
  chosen.click();
  await changed;
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  return performance.now() - began;
}"""
PLAY = """([frames, samples]) => {
  for (let frame = 0; frame < frames; frame++) livePage.connection.send({ do: "play", samples });
}"""
CONNECT = """async () => {
  const socket = new WebSocket(livePage.connection.socket.url);
  await new Promise((resolve) => (socket.onopen = resolve));
  window.ask = (request) => {
    socket.send(JSON.stringify(request));
    return new Promise((resolve) => (socket.onmessage = resolve));
  };
  await ask({ do: "start", scenario: "tmr_masking" });
}"""
PLAY_UNSEEN = """async ([frames, samples]) => {
  for (let frame = 0; frame < frames; frame++) await ask({ do: "play", samples });
}"""


def start(page: "Page", scenario: str, beside: str) -> None:
    page.select_option(".scenario", scenario)
    page.select_option(".beside", beside)
    page.wait_for_function(IS_IDLE)


def play(page: "Page", samples: int) -> None:
    page.evaluate(PLAY, [samples // SAMPLES_IN_A_FRAME, SAMPLES_IN_A_FRAME])
    page.wait_for_function(IS_IDLE, timeout=0, polling=100)


def time_clicks(page: "Page", scenario: str, beside: str) -> None:
    """Halt a processor and repair it, again and again, while the loop runs and the trends are full."""
    start(page, scenario, beside)
    play(page, page.evaluate("() => Math.round(livePage.screen.length / livePage.sampleTime)"))
    unit = page.get_attribute(".box.unit:has-text('Processor')", "data-name")
    page.evaluate(TIME_A_CLICK, [unit, "bias"])  # so that the first repair has a tag to remove
    choices = ["Repair", "halt"] * (CLICKS // 2)
    times_ms = [page.evaluate(TIME_A_CLICK, [unit, choice]) for choice in choices]
    name = f"{scenario} beside a {beside}" if beside else scenario
    median_ms = statistics.median(times_ms)
    print(f"  {name:32}a click shows in {median_ms:4.0f} ms, at worst {max(times_ms):4.0f} ms")


def follow_the_servers_memory(page: "Page", server: "psutil.Process") -> None:
    """Play an hour over a socket of its own, in the frames of real time. Nothing is drawn."""
    page.evaluate(CONNECT)
    megabytes = []
    for _ in range(6):
        page.evaluate(PLAY_UNSEEN, [SAMPLES_IN_TEN_MINUTES // SAMPLES_IN_REAL_TIME, SAMPLES_IN_REAL_TIME])
        megabytes.append(server.memory_info().rss / 1e6)
    print_memory("the server", megabytes)


def follow_the_pages_memory(page: "Page") -> None:
    browser = page.context.new_cdp_session(page)
    megabytes = []
    for _ in range(6):
        play(page, SAMPLES_IN_TEN_MINUTES)
        browser.send("HeapProfiler.collectGarbage")
        megabytes.append(browser.send("Runtime.getHeapUsage")["usedSize"] / 1e6)
    print_memory("the page's heap", megabytes)


def print_memory(name: str, megabytes: list[float]) -> None:
    print(f"  {name:32}MB after each 10 min:", *(f"{each:.1f}" for each in megabytes))


def main() -> None:
    chromium = shutil.which("chromium")
    if chromium is None:
        print("  Chromium is not installed, so this is left out")
    if chromium is None or not all(map(has, ("bokeh", "playwright", "psutil"))):
        return
    import psutil
    from playwright.sync_api import sync_playwright

    command = [sys.executable, "-m", "ftcsim", "live", "dual_mlc_halt", "--no-browser"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as playwright,
    ):
        try:
            address = server.stdout.readline().strip() if server.stdout else ""
            require(address.startswith("http"), "ftcsim live printed no address")
            browser = playwright.chromium.launch(executable_path=chromium)
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.goto(address, timeout=0)
            for scenario, beside in CASES:
                time_clicks(page, scenario, beside)
            start(page, "tmr_masking", "")
            page.click(".controls .play")
            follow_the_servers_memory(page, psutil.Process(server.pid))
            follow_the_pages_memory(page)
        finally:
            server.terminate()


if __name__ == "__main__":
    main()

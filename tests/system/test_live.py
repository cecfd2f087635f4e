"""`ftcsim live` as a presenter starts it: the program, its server, and its page in a real browser."""

import asyncio
import http.client
import json
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from urllib.parse import urlsplit

import numpy as np
import pytest
import tomli_w

import ftcsim
from helpers import FTCSIM, HOSTILE, hear_ctrl_c

websocket = pytest.importorskip("tornado.websocket", reason="install the extra `live`")
httpclient = pytest.importorskip("tornado.httpclient")
pytest.importorskip("bokeh", reason="install the extra `live`")

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]

PATIENCE_S = 300  # The first start may have to compile.
IS_IDLE = "() => livePage.runs.length > 0 && livePage.connection.isIdle"


@contextmanager
def started(*arguments):
    """Runs the command, and gives its process and the address that it printed first."""
    command = [*FTCSIM, "live", *arguments, "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, preexec_fn=hear_ctrl_c, **pipes) as process:
        try:
            address = process.stdout.readline().strip()
            assert fetched(address, "/").status == 200
            yield process, address
        finally:
            process.kill()


def fetched(address, path, **headers):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=PATIENCE_S)
    connection.request("GET", path, headers={name.replace("_", "-"): text for name, text in headers.items()})
    return connection.getresponse()


def replies(address, *messages, **headers):
    """Sends each message over one socket. A reply is None once the server has closed that."""

    async def talk():
        request = httpclient.HTTPRequest(address.replace("http", "ws") + "socket", headers=headers)
        connection = await websocket.websocket_connect(request)
        answers = []
        for message in messages:
            await connection.write_message(message, binary=isinstance(message, bytes))
            answer = await connection.read_message()
            answers.append(answer and json.loads(answer))
        connection.close()
        return answers

    # In a thread of its own, for Playwright keeps an event loop running in this one.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, talk()).result(PATIENCE_S)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """Of a server whose scenario is a dual controller at rest, with awkward names."""
    path = tmp_path_factory.mktemp("live") / "my plant.toml"
    scenario = {"title": HOSTILE, "description": HOSTILE, "controller": "dual"}
    path.write_text(tomli_w.dumps(scenario | {"hazards": {HOSTILE: "process > 1.2"}}), "utf-8")
    with started(str(path)) as (_, found):
        yield found


@contextmanager
def page_at(browser, address):
    """Opens the page. It must raise no error, and ask nothing of any other server."""
    problems, page = [], browser.new_page(viewport={"width": 1366, "height": 768})
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("request", lambda request: address[:-1] in request.url or problems.append(request.url))
    page.goto(address)
    yield page
    page.close()
    assert problems == []


@pytest.fixture
def page(browser, address):
    with page_at(browser, address) as opened:
        opened.wait_for_function(IS_IDLE)
        yield opened


def state(page, unit, view=0):
    return page.locator(".view").nth(view).locator(f'[data-name="{unit}"] > .state').text_content()


def pause(page):
    page.click(".controls .play:text-is('Pause')")
    page.wait_for_function(IS_IDLE)


def clock(page):
    return float(page.text_content(".clock").split()[0])


def test_inject_see_the_takeover_save_and_replay(page, tmp_path):
    page.fill(".load", "0.1")
    page.press(".load", "Enter")
    page.wait_for_selector("text=the load steps to 0.1")
    page.click('[data-name="mlc.A"]')
    page.click(".picker button:text-is('halt')")
    page.wait_for_selector("text=mlc.B takes over")
    assert (state(page, "mlc.A"), state(page, "mlc.B")) == ("isolated", "active")
    page.click('[data-name="mlc.A"]')
    page.click(".picker button:text-is('Repair')")
    page.wait_for_selector("text=mlc.A is replaced")
    pause(page)
    with page.expect_download() as download:
        page.click(".save")
    assert download.value.suggested_filename == "my_plant_live.toml"
    download.value.save_as(tmp_path / "saved.toml")

    result = ftcsim.run(tmp_path / "saved.toml")
    assert [event["event"] for event in result.events] == ["fault", "detected", "switchover", "repaired"]
    shown = page.evaluate("() => livePage.runs[0].run.columns")
    samples = np.rint(np.array(shown["time_s"]) / 0.05).astype(int)
    assert samples[-1] == len(result.trace["time_s"]) - 1
    assert np.ptp(shown["process"]) > 0
    assert result.trace["process"][samples].tolist() == shown["process"]
    assert result.trace["command"][samples].tolist() == shown["command"]


def test_by_keyboard_alone(page):
    def tab_to(selector):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab never reaches {selector}")

    tab_to('[data-name="sib.A"]')
    page.keyboard.press("Enter")
    page.keyboard.press("Escape")
    assert not page.is_visible(".picker")
    page.keyboard.press("Enter")  # The focus is back on the unit.
    page.keyboard.press("Enter")  # the first fault
    page.wait_for_selector("text=sib.B takes over")
    tab_to(".controls .play")
    page.keyboard.press("Space")
    page.wait_for_function(IS_IDLE)
    paused_at = clock(page)
    tab_to(".one-sample")
    page.keyboard.press("Enter")
    page.wait_for_function(IS_IDLE)
    assert clock(page) == pytest.approx(paused_at + 0.05)
    tab_to(".start")
    page.keyboard.press("Enter")
    page.wait_for_selector("text=Nothing has happened")
    assert state(page, "sib.A") == "active"


def test_a_simplex_beside_a_tmr_fails_alone_and_both_fit_the_screen(page):
    page.select_option(".scenario", "tmr_study")
    page.select_option(".beside", "simplex")
    page.wait_for_selector(".view >> nth=1")
    page.select_option(".speed", index=page.locator(".speed option").count() - 1)
    page.click('[data-name="cpu.A"] >> nth=0')
    page.click(".picker button:text-is('stuck')")
    page.wait_for_selector(".caption[data-outcome='unsafe']:has-text('simplex')")
    pause(page)
    assert page.get_attribute(".caption >> nth=0", "data-outcome") == "recovered"
    assert (state(page, "cpu.A", view=0), state(page, "cpu.A", view=1)) == ("isolated", "active")
    assert page.evaluate("() => document.documentElement.scrollHeight") <= 768
    assert page.evaluate("() => document.documentElement.scrollWidth") <= 1366
    assert page.locator(".panel.process canvas").first.bounding_box()["height"] > 80


def test_titles_and_names_stay_text(page):
    assert page.locator(".scenario option").first.text_content() == HOSTILE
    assert HOSTILE in page.text_content(".notice")
    assert HOSTILE in page.text_content(".panel.process .heading")
    assert page.query_selector("img") is None


def test_with_no_scenario_it_offers_the_bundled_ones_and_ctrl_c_ends_it(browser):
    with started() as (process, address), page_at(browser, address) as page:
        bundled = [each for each in ftcsim.bundled() if each["kind"] == "scenario"]
        assert page.locator(".welcome button").count() == len(bundled)
        page.click(".welcome button[value='wood_berry']")
        page.select_option(".loops", index=1)
        page.wait_for_selector('[data-name="sib2.A"]')
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
        assert process.stderr.read().splitlines()[-1] == "Stopped."
        page.wait_for_selector("text=The server has stopped")


def test_it_listens_on_the_loopback_address_alone():
    from ftcsim.live.server import Server

    server = Server({}, None)
    with server.socket:
        assert server.socket.getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.invalid"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://example.invalid"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "example.invalid", "Origin": "http://example.invalid"},
    ],
    ids=str,
)
def test_another_host_or_origin_is_refused(address, headers):
    assert fetched(address, "/", **headers).status == 403
    with pytest.raises(httpclient.HTTPClientError, match="403"):
        replies(address, "{}", **headers)


@pytest.mark.parametrize("path", ["/my%20plant.toml", "/../pyproject.toml", "/bokeh-gl.min.js", "/live.js/"])
def test_no_other_file_is_served(address, path):
    assert fetched(address, path).status == 404


def test_the_page_may_load_and_run_only_its_own_scripts(address):
    policy = fetched(address, "/").getheader("Content-Security-Policy")
    assert policy.startswith("default-src 'none'; script-src 'self';")


def test_a_malformed_message_gets_an_error_and_an_oversized_one_ends_only_its_tab(address):
    start = json.dumps({"do": "start", "scenario": "dual_study"})
    broken, binary, begun, oversized = replies(address, "{", b"\xff", start, " " * 20_000)
    assert "JSON" in broken["error"]
    assert "JSON" in binary["error"]
    assert begun["started"]["title"] == "Dual controller under random faults"
    assert oversized is None
    assert "started" in replies(address, start)[0]


def test_a_closed_tab_leaves_nothing_behind(address):
    from ftcsim.live.server import MOST_TABS

    for _ in range(MOST_TABS + 1):
        assert "nothing is running" in replies(address, '{"do": "save"}')[0]["error"]


def test_a_busy_port_is_refused_with_the_fix(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        status, out, err = cli("live", "dual_study", "--port", port, "--no-browser")
    assert (status, out) == (2, "")
    assert f"--port {port}: address already in use; give another" in err


def test_without_the_extra_it_says_what_to_install(cli, monkeypatch):
    monkeypatch.setattr("ftcsim.cli.live.LIBRARIES", ("a_library_that_is_not_installed",))
    status, _, err = cli("live")
    assert status == 2
    assert 'pip install ".[live]"' in err

"""The web server of the live page. It listens on the loopback address, and answers its own page alone.

It serves a fixed set of files from memory. Bokeh's scripts, which draw the trends, are read from the
installed package. Any web page in the browser can send requests to the loopback address, so:

- The Host must be this server's own. That stops a site whose name has been pointed at the loopback address.
- The Origin, where a browser sends one, must be this server's own too.
"""

import asyncio
import json
import socket
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import PackageLoader
from tornado import httpserver, web, websocket

from ftcsim.errors import InputError
from ftcsim.live.messages import MOST_SAMPLES
from ftcsim.live.session import Offer, Session
from ftcsim.loop.architectures import CONTROLLERS
from ftcsim.report.html import SCREEN_SCRIPTS, templates

LOOPBACK = "127.0.0.1"
LARGEST_MESSAGE = 10_000  # bytes
MOST_TABS = 16
TRY_AGAIN_LATER = 1013  # a WebSocket's closing code
BOKEH_SCRIPTS = ("bokeh.min.js", "bokeh-api.min.js")
POLICY = (  # Bokeh writes styles into the page. Nothing may write a script there.
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
    "connect-src ws://{host}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


class File(NamedTuple):
    """One of the page's files."""

    content_type: str
    content: bytes


class Server:
    """A server that has its port from the moment that it is made. With the port 0 it takes a free one.

    The page starts the scenario `first`, or else lets the presenter choose among the `offers`.
    """

    def __init__(self, offers: Mapping[str, Offer], first: str | None, port: int = 0) -> None:
        self.offers = offers
        self.files = _files(offers, first)
        self.tabs: set[_Tab] = set()
        try:
            self.socket = socket.create_server((LOOPBACK, port))
        except OSError as error:
            reason = str(error.strerror).partition(" (")[0].lower()
            raise InputError(
                f"--port {port}: {reason}; give another, or leave it out for a free one"
            ) from None
        self.socket.setblocking(False)
        port = self.socket.getsockname()[1]
        self.address = f"http://{LOOPBACK}:{port}/"
        port_in_a_host = "" if port == 80 else f":{port}"
        self.hosts = {LOOPBACK + port_in_a_host, "localhost" + port_in_a_host}

    async def serve(self, on_ready: Callable[[], object] = lambda: None) -> None:
        """Answer requests until this task is cancelled, as Ctrl-C does."""
        application = web.Application(
            [("/socket", _Tab, {"server": self}), (".*", _Page, {"server": self})],
            websocket_max_message_size=LARGEST_MESSAGE,
            log_function=lambda handler: None,
        )
        listener = httpserver.HTTPServer(application, max_body_size=LARGEST_MESSAGE)
        listener.add_sockets([self.socket])
        try:
            on_ready()
            await asyncio.Event().wait()
        finally:
            listener.stop()
            for tab in list(self.tabs):
                tab.close()


class _Guarded(web.RequestHandler):
    """Refuses a request for another host, or from another site's page."""

    def initialize(self, server: Server) -> None:
        self.server = server

    def prepare(self) -> None:
        headers = self.request.headers
        host = headers.get("Host", "")
        is_own_origin = headers.get("Origin") in (None, f"http://{host}")
        is_own_site = headers.get("Sec-Fetch-Site") in (None, "none", "same-origin")
        if host not in self.server.hosts or not is_own_origin or not is_own_site:
            self._refuse(403, f"This server answers only its own page. Open {self.server.address}")

    def _refuse(self, status: int, reason: str) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(reason)


class _Page(_Guarded):
    """Serves the page's own files."""

    def get(self) -> None:
        file = self.server.files.get(self.request.path)
        if file is None:
            self._refuse(404, f"There is no such page. Open {self.server.address}")
            return
        self.set_header("Content-Type", f"{file.content_type}; charset=utf-8")
        self.set_header("Content-Security-Policy", POLICY.format(host=self.request.host))
        self.set_header("X-Content-Type-Options", "nosniff")
        self.set_header("Cache-Control", "no-cache")
        self.write(file.content)


class _Tab(_Guarded, websocket.WebSocketHandler):
    """The connection to one tab. Its session ends with it."""

    session: Session | None = None

    def open(self, *args: str, **kwargs: str) -> None:
        if len(self.server.tabs) >= MOST_TABS:
            self.close(TRY_AGAIN_LATER, f"{MOST_TABS} tabs are open already. Close one, and reload this one.")
            return
        self.set_nodelay(True)
        self.server.tabs.add(self)
        self.session = Session(self.server.offers)

    async def on_message(self, message: str | bytes) -> None:
        if self.session is None:
            return
        reply = json.dumps(self.session.answer(message), allow_nan=False, separators=(",", ":"))
        try:
            await self.write_message(reply)  # The next request waits for this, so replies never pile up.
        except websocket.WebSocketClosedError:
            self.on_close()

    def on_close(self) -> None:
        self.server.tabs.discard(self)
        self.session = None


def _files(offers: Mapping[str, Offer], first: str | None) -> dict[str, File]:
    """Return all that is served, by its path."""
    environment = templates(PackageLoader("ftcsim.live"))

    def rendered(*names: str, **values: Any) -> bytes:
        texts = [environment.get_template(name).render(values) for name in names]
        return "".join(texts).encode(errors="replace")

    page = rendered(
        "live.html", offers=offers, first=first, controllers=CONTROLLERS, most_samples=MOST_SAMPLES
    )

    script = rendered(*SCREEN_SCRIPTS, "bokeh_plot.js", "picker.js", "live.js")
    files = {
        "/": File("text/html", page),
        "/live.css": File("text/css", rendered("page.css", "screen/screen.css", "live.css")),
        "/live.js": File("text/javascript", script),
    }
    for name in BOKEH_SCRIPTS:
        files[f"/{name}"] = File("text/javascript", (_bokeh_folder() / name).read_bytes())
    return files


def _bokeh_folder() -> Path:
    """Return the folder of Bokeh's scripts. Importing Bokeh to ask for it would add a second to the start."""
    package = find_spec("bokeh")
    assert package and package.origin
    return Path(package.origin).parent / "server" / "static" / "js"

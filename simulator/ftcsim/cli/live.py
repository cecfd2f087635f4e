"""The command that shows a running loop in the browser."""

import gc
from importlib.util import find_spec
from typing import Annotated

import typer
from typer import Argument, Option

import ftcsim
from ftcsim.cli import options
from ftcsim.cli.closed_loop import ScenarioSeed
from ftcsim.cli.output import ExitStatus, emit, keep_output_clean, say, with_progress
from ftcsim.cli.values import read_overrides
from ftcsim.errors import InputError

LIBRARIES = ("bokeh", "tornado")
OBJECTS_BETWEEN_COLLECTIONS = 2000


def live(
    scenario: Annotated[
        str | None,
        Argument(metavar="[SCENARIO]", help="A file, or a bundled name (default: choose on the page)."),
    ] = None,
    port: Annotated[
        int, Option(metavar="N", min=0, max=65535, show_default=False, help="Default: a free one.")
    ] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the page's address.")] = False,
    overrides: options.Overrides = None,
    seed: ScenarioSeed = None,
    allow_code: options.AllowCode = False,
) -> None:
    """A running loop in the browser: click a unit, and break it.

    \b
    Example:
      ftcsim live tmr_masking
    """
    if not all(map(find_spec, LIBRARIES)):
        raise InputError('live needs Bokeh and Tornado; in a clone of ftcsim, run pip install ".[live]"')
    if scenario is None and (overrides or seed is not None):
        raise InputError("--set and --seed change a scenario; name one")
    import asyncio
    import threading
    import webbrowser

    from ftcsim.live.offers import GIVEN, offers, warm_up
    from ftcsim.live.server import Server
    from ftcsim.loop.scenario.writing import read_like, tables_of
    from ftcsim.stats.streams import check_seed

    if allow_code:
        keep_output_clean()
    given = None
    if scenario is not None:
        given = ftcsim.load_scenario(scenario, overrides=read_overrides(overrides), allow_code=allow_code)
        if seed is not None:
            given = read_like(given, tables_of(given) | {"seed": check_seed(seed)})
    server = Server(offers(given), GIVEN if given else None, port)
    emit(server.address)
    with_progress(warm_up)
    _collect_garbage_often()

    def announce() -> None:
        say("The page is ready. Press Ctrl-C to stop.")
        if not no_browser:  # A browser in the terminal would not return.
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()

    try:
        asyncio.run(server.serve(announce))
    except KeyboardInterrupt:
        say("Stopped.")
        raise typer.Exit(ExitStatus.INTERRUPTED) from None


def _collect_garbage_often() -> None:
    """Undo the program's seldom collecting, by which a server would grow for hours.

    All that exists by now stays for good, and is set aside so that a collection is quick.
    """
    gc.freeze()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)

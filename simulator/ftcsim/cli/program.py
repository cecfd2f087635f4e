"""The `ftcsim` program: its list of commands, and the entry point that turns errors into exit statuses."""

import atexit
import gc
import os
import sys
import threading
from collections.abc import Callable
from typing import Annotated, NoReturn

import typer

from ftcsim.cli import closed_loop, files, live, reliability, studies
from ftcsim.cli.output import ExitStatus, emit, say
from ftcsim.errors import InputError
from ftcsim.version import __version__

COMMANDS: dict[str, Callable[..., None]] = {  # in the order of the help
    "demo": studies.demo,
    "run": closed_loop.run,
    "live": live.live,
    "campaign": closed_loop.campaign,
    "mission": closed_loop.mission,
    "search": closed_loop.search,
    "analyze": reliability.analyze,
    "estimate": reliability.estimate,
    "validate": reliability.validate,
    "explain": reliability.explain,
    "sweep": studies.sweep,
    "fit": studies.fit,
    "reproduce": studies.reproduce,
    "export": reliability.export,
    "list": files.list_,
    "new": files.new,
    "schema": files.schema,
    "report": files.report,
}
SECONDS_TO_EXIT = 1.0  # after Ctrl-C

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        emit(f"ftcsim {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Fault-tolerant controller simulator.

    Exit status: 0 done; 1 a check or expectation failed; 2 bad input; 130 interrupted.

    \b
    Example:
      ftcsim demo
    """


for name, command in COMMANDS.items():
    app.command(name)(command)


def main() -> None:
    """Run the command in `sys.argv`, and exit. An error that the user can mend gets no traceback."""
    _prepare_process()
    try:
        app(prog_name="ftcsim")
    except SystemExit as stop:
        if stop.code == ExitStatus.INTERRUPTED:
            _exit_soon()
        raise
    except InputError as error:
        _refuse(*map(str, error.problems))
    except MemoryError:
        _refuse("out of memory; try a smaller model, or fewer workers")
    except OSError as error:
        _refuse(f"{error.filename or 'the output'}: {error.strerror or error}")


def _prepare_process() -> None:
    """Make the settings that suit a program of its own, and that the library must not impose on a user's."""
    # The matrices are small and ftcsim has its own workers. Idle BLAS threads only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

    # numba leaves millions of objects, which each full collection walks. So collect seldom, and not on exit.
    gc.set_threshold(200_000, 20)
    atexit.register(gc.freeze)

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # A console may lack the letters of a Korean title.


def _exit_soon() -> None:
    """Limit the wait for chunks that are still running after Ctrl-C. All files are written by now."""
    deadline = threading.Timer(SECONDS_TO_EXIT, os._exit, [ExitStatus.INTERRUPTED])
    deadline.daemon = True
    deadline.start()


def _refuse(*messages: str) -> NoReturn:
    """Print each message on one line, without any control characters that it quotes, and exit."""
    for message in messages:
        printable = "".join(letter if letter.isprintable() else " " for letter in message)
        say(f"error: {printable}")
    sys.exit(ExitStatus.BAD_INPUT)

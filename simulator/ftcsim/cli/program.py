"""The `ftcsim` program: its list of commands, and the entry point that turns errors into exit statuses."""

import atexit
import gc
import os
import sys
import threading
from typing import Annotated

import typer

from ftcsim.cli import closed_loop, files, reliability, studies
from ftcsim.cli.output import INTERRUPTED, emit, say
from ftcsim.errors import InputError
from ftcsim.version import __version__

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


for command in (
    studies.demo,
    closed_loop.run,
    closed_loop.campaign,
    closed_loop.mission,
    closed_loop.search,
    reliability.analyze,
    reliability.estimate,
    reliability.validate,
    reliability.explain,
    studies.sweep,
    studies.fit,
    studies.reproduce,
    reliability.export,
    files.list_,
    files.new,
    files.schema,
    files.report,
):
    app.command(command.__name__.rstrip("_"))(command)


def main() -> None:
    # The matrices are small and ftcsim has its own workers. Idle BLAS threads only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000, 20)  # numba leaves millions of objects, which each full collection walks
    atexit.register(gc.freeze)  # and the last collection too
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a Korean title on a console that lacks it
    try:
        app(prog_name="ftcsim")
    except SystemExit as stop:
        if stop.code == INTERRUPTED:  # all is written, so do not wait long for chunks that are still running
            deadline = threading.Timer(1.0, os._exit, [INTERRUPTED])
            deadline.daemon = True
            deadline.start()
        raise
    except InputError as error:
        _refuse(*map(str, error.problems))
    except MemoryError:
        _refuse("out of memory; try a smaller model, or fewer workers")
    except OSError as error:
        _refuse(f"{error.filename or 'the output'}: {error.strerror or error}")


def _refuse(*messages: str) -> None:
    for message in messages:
        say("error: " + "".join(letter if letter.isprintable() else " " for letter in message))
    sys.exit(2)

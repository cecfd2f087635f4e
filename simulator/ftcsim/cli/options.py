"""The options that several commands share. One that a single command has is declared beside that command.

A command declares its options by hand, since importing the API takes most of a second and help must be
instant. tests/system/test_options.py holds them to the API's signatures: to add an option, add an argument
to the API's function, and then a parameter of the same name and default to the command.
"""

from pathlib import Path
from typing import Annotated

from typer import Option

# What is studied.
Overrides = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="NAME=VALUE",
        help="New values for parameters, or for keys by their dotted paths. Repeatable.",
    ),
]
AllowCode = Annotated[
    bool,
    Option(
        "--allow-code",
        help="Load the FMUs that the scenario names. They are native code, so only if you trust them.",
    ),
]
Time = Annotated[
    str | None,
    Option(
        "--time",
        metavar="TIME",
        help='The time of the measures, such as "1 yr" (default: the model\'s mission).',
    ),
]
Measures = Annotated[
    list[str] | None,
    Option("--measure", metavar="NAME", help="Only these measures (default: all). Repeatable."),
]

# How it is simulated.
Precision = Annotated[
    float | None,
    Option(
        metavar="SHARE",
        help="Run until the 95% half-width is this share of the estimate, for the measures asked for "
        "(default: unreliability and mean_unavailability).",
    ),
]
Seed = Annotated[
    int, Option(metavar="N", help="Of the random numbers. With the trial's number, it decides each trial.")
]
Workers = Annotated[
    int | None,
    Option(metavar="N", help="How many cores to use (default: all). The result is the same for any number."),
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="The address of a Dask scheduler to run on.")
]
Resume = Annotated[bool, Option("--resume", help="Continue from the checkpoint in the --out folder.")]
# --seed and --workers cannot change an exact result, but a script may pass them to every command.
Ignored = Annotated[int | None, Option(hidden=True)]

# Where the result goes.
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Full = Annotated[bool, Option("--full", help="Print every table and assumption, and not only the main ones.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write the report, JSON, CSV and plots here.")]
Force = Annotated[
    bool, Option("--force", help="Replace files that are yours or were edited, and an unfinished checkpoint.")
]
Top = Annotated[
    str | None,
    Option(metavar="NAME", help="The top event of a fault tree, or a trip of a scenario, if it has several."),
]

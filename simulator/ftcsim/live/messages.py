"""The messages between the live page and its session.

A request holds names to choose by, numbers and switches. It holds no path, and nothing that is evaluated.
"""

from typing import Annotated, Literal, NotRequired, TypedDict

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from ftcsim.errors import InputError
from ftcsim.live.menu import Menu
from ftcsim.report.screen.samples import Samples
from ftcsim.report.screen.stage import Stage
from ftcsim.report.screen.story import Story

MOST_SAMPLES = 5000  # in one request, so that a click never waits long behind it

Name = Annotated[str, Field(max_length=200)]


class _Request(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, frozen=True)


class Start(_Request):
    """Start from time 0."""

    do: Literal["start"]
    scenario: Name
    """One of those that are offered."""
    beside: Name = ""
    """A second controller, or none."""
    is_scripted: bool = True
    """Whether the scenario's own steps, faults and repairs come when they are due."""


class Play(_Request):
    """Play some samples."""

    do: Literal["play"]
    samples: Annotated[int, Field(ge=1, le=MOST_SAMPLES)]


class _OfOneRun(_Request):
    run: Literal[0, 1] = 0
    """The first controller's, or the second's."""


class Action(_OfOneRun):
    """Something that is done to a run. One sample is then played, in which it takes effect."""

    on_both: bool = True
    """Whether the same is done to the other run."""


class Inject(Action):
    """Strike a target with a fault."""

    do: Literal["inject"]
    target: Name
    kind: Name
    size: float | None = None
    """The fault's value, rate in each second, delay in seconds or bit, as its kind has it."""
    duration_s: float | None = None


class Replace(Action):
    """Repair a target."""

    do: Literal["repair"]
    target: Name


class Change(Action):
    """Make a step."""

    do: Literal["step"]
    key: Literal["setpoint", "load", "runaway", "mode"]
    value: bool | float | Literal["auto", "manual"]
    loop: int = 1


class Save(_OfOneRun):
    """Ask for a run as a scenario file."""

    do: Literal["save"]


Request = Start | Play | Inject | Replace | Change | Save
_REQUESTS: TypeAdapter[Request] = TypeAdapter(Annotated[Request, Field(discriminator="do")])


def read_request(text: str | bytes) -> Request:
    """Return the request in a message, or raise an `InputError` that says what is wrong with it."""
    try:
        return _REQUESTS.validate_json(text)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"][:2])) or "the message"
        raise InputError(f"{place[:100]}: {first['msg'][:200]}") from None


class Opening(TypedDict):
    """What stays the same throughout one controller's run."""

    controller: str
    stage: Stage
    menu: Menu


class Started(TypedDict):
    """What stays the same until the next start."""

    title: str
    description: str
    length_s: float
    """The scenario's duration, which is how much time the trends show."""
    sample_time_s: float
    runs: list[Opening]


class Judgement(TypedDict):
    """The outcome that `run` would give, if the run ended now."""

    outcome: str
    words: str


class Frame(TypedDict):
    """What is new in one run."""

    samples: Samples
    story: NotRequired[Story]
    judgement: NotRequired[Judgement]


class SavedFile(TypedDict):
    """A scenario for the browser to download."""

    name: str
    text: str


class Reply(TypedDict, total=False):
    """The answer to one request."""

    started: Started
    frames: list[Frame]
    """One for each run."""
    file: SavedFile
    notice: str
    error: str
    """Why the request was refused."""

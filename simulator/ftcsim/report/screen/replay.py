"""The screen of a run that has ended, for its report."""

from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from ftcsim.loop.scenario.tables.loop_tables import Protection
from ftcsim.report.screen.samples import Column, Samples, thinned
from ftcsim.report.screen.stage import Stage, stage
from ftcsim.report.screen.story import Story, tell
from ftcsim.results.run import RunDiagram, RunFindings, Span

STRETCHES = 1200  # So a run of up to twice as many samples is shown whole.
SAMPLES_NEAR_EVENTS = 4000  # which all the events share
MOST_NEAR_ONE_EVENT = 40
DIGITS = 7  # of each value, to keep the file small

# The screen opens at the first event of the first of these sorts that the run has.
TURNING_POINTS = (
    "hazard",
    "missed_demand",
    "trip",
    "deviation",
    "manual",
    "two_primaries",
    "switchover",
    "detected",
    "fault",
)


class Replay(TypedDict):
    """All that the screen of a report shows."""

    stage: Stage
    story: Story
    samples: Samples
    knows_votes: bool
    """Older results did not record them."""
    opens_at_s: float
    first_scene: int
    """The loop that is shown at first, counted from 0."""


def replay(run: RunFindings) -> Replay:
    """Return the screen of a run."""
    columns = {name: np.array(column, float) for name, column in run["trace"].items()}
    times = columns["time_s"]
    dissent = {name: _as_flags(times, spans) for name, spans in run.get("dissent", {}).items()}
    story = tell(run, run["events"], run.get("steps", []), run["lanes"])

    event_times_s = {line["time_s"] for line in story["timeline"]}
    near_events = min(SAMPLES_NEAR_EVENTS // (2 * len(event_times_s) + 1), MOST_NEAR_ONE_EVENT)
    samples = thinned(columns, dissent, event_times_s, STRETCHES, near_events)
    for name, column in samples["columns"].items():
        if name != "time_s":
            column[:] = map(_rounded, column)

    diagrams = [run.get("diagram") or _first_release_diagram(run), *run.get("further_diagrams", [])]
    turning_points = (event for name in TURNING_POINTS for event in run["events"] if event["event"] == name)
    return Replay(
        stage=stage(run, diagrams, columns),
        story=story,
        samples=samples,
        knows_votes="dissent" in run,
        opens_at_s=next((event["time_s"] for event in turning_points), float(times[-1])),
        first_scene=_first_struck(run, diagrams),
    )


def _as_flags(times: Column, spans: list[Span]) -> NDArray[np.bool_]:
    flags = np.zeros(len(times), bool)
    for span in spans:
        flags[np.searchsorted(times, span["first_s"]) : np.searchsorted(times, span["last_s"], "right")] = (
            True
        )
    return flags


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.{DIGITS}g}")


def _first_struck(run: RunFindings, diagrams: list[RunDiagram]) -> int:
    """Return the number of the first diagram that has the unit of the run's first fault."""
    unit = next((event["unit"] for event in run["events"] if event["event"] == "fault"), None)
    for number, diagram in enumerate(diagrams):
        if any(node["name"] == unit for node in diagram["nodes"]):
            return number
    return 0


def _first_release_diagram(run: RunFindings) -> RunDiagram:
    """Draw the diagram of a result from release 0.1.0, which stored none."""
    # These load numba, which other pages do without.
    from ftcsim.loop.architectures.design import Choices
    from ftcsim.loop.architectures.hardware import hardware
    from ftcsim.studies.closed_loop.run.diagram import diagram, protection_row

    protection = None if run["trip_above"] is None else Protection.model_construct()
    units = hardware(Choices(run["controller"], protection=protection))
    return diagram(units, [protection_row(units)] if protection else [])

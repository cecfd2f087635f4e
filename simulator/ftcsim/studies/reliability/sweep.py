"""One measure over a grid of one or two parameters, for one or more models or campaigns."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product
from typing import Self

import numpy as np

from ftcsim.errors import InputError, TooBigError
from ftcsim.execution.runner import Runner
from ftcsim.lifetime.simulation import Request
from ftcsim.loop.scenario.scenario import Scenario, read_scenario
from ftcsim.spec import limits
from ftcsim.spec.measures import COUNTED
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.model_file import at_values
from ftcsim.spec.reading.quantity import NUMBER, RATE, TIME, UNITS, Quantity, evaluate, spell
from ftcsim.studies.heartbeat import working_on
from ftcsim.studies.reliability import figures
from ftcsim.studies.reliability.exact import doubts, figure, hazards_and_outages, solver_for
from ftcsim.studies.reliability.outline import measures_for, mission_time, simulated_measures_for
from ftcsim.studies.result import Data, line, line_chart

Point = Mapping[str, object]
Axis = str | Sequence[object]

CAMPAIGN_MEASURES = (
    "coverage",
    "wrong_blame",
    "false_alarm",
    "latent",
    "fail_safe",
    "spurious_trip",
    "unsafe",
)
UNIT_LABELS = {NUMBER: "", TIME: " (h)", RATE: " (/h)"}


def axis_values(name: str, axis: Axis) -> list[object]:
    """From a list, from "a, b, c", or from "first:last:count" with ":log" for equal ratios."""
    if not isinstance(axis, str):
        return [each.item() if isinstance(each, np.generic) else each for each in axis]
    if ":" not in axis:
        return [
            {"true": True, "false": False}.get(each.strip().lower(), each.strip()) for each in axis.split(",")
        ]
    match = re.fullmatch(r"([^:]+):([^:]+):\s*([0-9]{1,9})\s*(:\s*log\s*)?", axis)
    if not match or not 2 <= int(match[3]) <= limits.SWEEP_POINTS:
        raise InputError(
            f'--vary {name}: write "a,b,c" or "first:last:count", with 2 to {limits.SWEEP_POINTS:,} points'
        )
    try:
        first, last = evaluate(match[1]), evaluate(match[2])
    except InputError as error:
        raise InputError(f"--vary {name}: {error}") from None
    if first.dimension != last.dimension or (match[4] and min(first.value, last.value) <= 0):
        raise InputError(
            f"--vary {name}: give both ends the same kind of unit, and keep them above 0 for log"
        )
    values = (np.geomspace if match[4] else np.linspace)(float(first.value), float(last.value), int(match[3]))
    return [spell(Quantity(Fraction(f"{value:.7g}"), first.dimension)) for value in values]


def at_point(model: Model, point: Point, time: str | None, measure: str) -> tuple[Model, float]:
    """The model there, and its time in hours. `time` is an axis of its own, unless it is a parameter."""
    changes = dict(point)
    if "time" in changes and "time" not in model.origin.parameters:
        time = str(changes.pop("time"))
    changed = at_values(model, changes)
    return changed, mission_time(changed, time, measures_for(changed, [measure]))


@dataclass(frozen=True)
class PointsTally:
    """The exact figures at some points of a sweep."""

    figures: list[Data]
    """One for each point, in order, as the result stores it."""

    @property
    def trials(self) -> int:
        """How many points it covers."""
        return len(self.figures)

    def merge(self, other: Self) -> "PointsTally":
        """Return the tally of these points followed by the `other` ones."""
        return PointsTally(self.figures + other.figures)


@dataclass(frozen=True)
class ExactJob:
    cases: tuple[tuple[Model, Point], ...]
    time: str | None
    measure: str
    needs_gil: bool = True

    @property
    def chunk_size(self) -> int:
        return len(self.cases) // 500 + 1

    def empty(self) -> PointsTally:
        """Return the tally of no points."""
        return PointsTally([])

    def __call__(self, first: int, count: int) -> PointsTally:
        values = []
        for model, point in self.cases[first : first + count]:
            changed, hours = at_point(model, point, self.time, self.measure)
            solver = solver_for(changed)
            found = figure(solver, self.measure, hours)
            if self.measure in COUNTED:
                found |= hazards_and_outages(solver, hours)
            values.append(found)
        return PointsTally(values)


def labels(sources: Sequence[Model | Scenario]) -> list[str]:
    """Their files' names; or where those repeat, as for dicts, their titles or their places."""
    names, titles = [each.origin.document.name for each in sources], [each.title for each in sources]
    distinct = (each for each in (names, titles) if len({*each} - {""}) == len(sources))
    return next(distinct, [f"{name} {number}" for number, name in enumerate(names, 1)])


def sweep(
    sources: Sequence[Model | Scenario],
    axes: Mapping[str, Axis],
    measure: str,
    time: str | None,
    request: Request,
    runner: Runner,
) -> Data:
    """Every point uses the same seed, so that differences between points are not mere noise."""
    values = {name: axis_values(name, axis) for name, axis in axes.items()}
    if len(values) > 2 or not all(values.values()):
        raise InputError("--vary: give one or two parameters, each with at least one value")
    if math.prod(map(len, values.values())) * len(sources) > limits.SWEEP_POINTS:
        raise TooBigError(f"--vary: the sweep is past the limit of {limits.SWEEP_POINTS:,} points; use fewer")
    cases = [
        (source, dict(zip(values, point, strict=True)))
        for source in sources
        for point in product(*values.values())
    ]
    said: dict[str, list[str]] = {"notes": [], "warnings": []}
    models = tuple((source, point) for source, point in cases if isinstance(source, Model))
    with working_on("Reading the points"):  # so that a bad value is refused before the long part
        for source, point in cases:
            at_point(source, point, time, measure) if isinstance(source, Model) else read_scenario(
                source, point
            )
    if models and not (request.trials or request.precision) and all(model.is_markov for model, _ in models):
        with working_on("Solving the points"):
            results = runner.run("points", ExactJob(models, time, measure), len(models)).figures
    else:
        results = []
        for source, point in cases:
            result = _simulated(source, point, measure, time, request, runner, said)
            if runner.was_interrupted:
                break
            results.append(result)
    names = [name for name in labels(sources) for _ in product(*values.values())]
    rows = [
        {"source": name, "at": dict(point), **result}
        for name, (_, point), result in zip(names, cases, results, strict=False)
    ]
    said["warnings"] += [each for source in sources if isinstance(source, Model) for each in source.warnings]
    said["warnings"] += doubts((measure, row) for row in rows)
    data: Data = {"measure": measure, "axes": values, "points": rows}
    data |= {key: list(dict.fromkeys(texts)) for key, texts in said.items()}
    if any("estimate" in row for row in rows):
        data["seed"] = request.seed
    return data | {"charts": _charts(rows, values, measure) if len(rows) == len(cases) > 1 else []}


def _simulated(
    source: Model | Scenario,
    point: Point,
    measure: str,
    time: str | None,
    request: Request,
    runner: Runner,
    said: dict[str, list[str]],
) -> Data:
    if isinstance(source, Model):
        model, hours = at_point(source, point, time, measure)
        simulated_measures_for(model, [measure])
        data, _ = figures.estimate(
            model, replace(request, hours=hours, essential=(measure,)), runner, are_all_needed=True
        )
        said["notes"] += data["notes"]
        return dict(data["measures"][measure])
    from ftcsim.loop.drivers.campaign.plan import Plan
    from ftcsim.loop.fault_mix import fault_mix
    from ftcsim.studies.closed_loop.campaign import DEFAULT_TRIALS, campaign

    mix = fault_mix(read_scenario(source, point), needs_rates=False)
    found: Data = campaign(Plan(mix, request.seed), request.trials or DEFAULT_TRIALS, runner)
    said["notes"] += [note.replace("listed here", "of the scenario") for note in found["notes"]]
    said["warnings"] += found["warnings"]
    return dict(found.get(measure) or found.get("outcome_shares", {}).get(measure, {}))


def _positions(name: str, values: Sequence[object]) -> tuple[str, list[float] | list[str]]:
    """An axis's label and numbers, or its words where they are not quantities."""
    try:
        quantities = [evaluate(value) for value in values]
    except InputError:
        return name, [str(value).lower() for value in values]
    in_seconds = (
        quantities[0].dimension == TIME and max(each.value for each in quantities) < UNITS["min"].value * 10
    )
    unit = " (s)" if in_seconds else UNIT_LABELS.get(quantities[0].dimension, "")
    return name + unit, [float(each.value * (3600 if in_seconds else 1)) for each in quantities]


def _charts(rows: list[Data], axes: Mapping[str, Sequence[object]], measure: str) -> list[Data]:
    def series(label: str, x: Sequence[object], chosen: list[Data], style: str = "line") -> Data:
        bands = {key: [row[key] for row in chosen] for key in ("low", "high") if key in chosen[0]}
        return line(label, x, [row.get("exact", row.get("estimate")) for row in chosen], style, **bands)

    # The bands' limits are drawn only where they are those of the very figures that are plotted.
    is_own = (row.get("sil_basis", {}).get("value", -1) == row.get("exact", row.get("high")) for row in rows)
    limits = measure if all(is_own) else ""
    size = math.prod(map(len, axes.values()))
    by_source = [rows[first : first + size] for first in range(0, len(rows), size)]
    if not axes:
        return [
            line_chart(
                "sweep",
                measure,
                "",
                measure,
                [series("", [row["source"] for row in rows], rows, "points")],
                sil=limits,
            )
        ]
    (x_label, x), *others = (_positions(name, values) for name, values in axes.items())
    if not others:
        lines = [
            series(chosen[0]["source"], x, chosen, "points" if isinstance(x[0], str) else "line")
            for chosen in by_source
        ]
        return [line_chart("sweep", measure, x_label, measure, lines, sil=limits)]
    y_label, y = others[0]
    return [
        {
            "type": "map",
            "name": f"sweep_{number}" if len(by_source) > 1 else "sweep",
            "title": f"{chosen[0]['source']}: {measure}",
            "x_label": x_label,
            "y_label": y_label,
            "x": x,
            "y": y,
            "values": [
                [row.get("exact", row.get("estimate")) for row in chosen[at :: len(y)]]
                for at in range(len(y))
            ],
        }
        for number, chosen in enumerate(by_source, 1)
    ]

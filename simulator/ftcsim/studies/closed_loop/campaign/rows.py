"""A row for each of a campaign's first trials.

A tally is written to its checkpoint every second, so it holds each chunk's rows as one compressed text.
"""

import json
import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterable
from typing import Any

from ftcsim.jit.kernels import Array
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.faults.sizes import Sizing
from ftcsim.results.campaign import TrialRows
from ftcsim.spec.outcomes import METHODS, OUTAGE_KINDS, OUTCOMES, Outcome

Cell = str | float | None
Row = dict[str, Cell]
Fields = dict[str, Any]
"""The fields of a numpy record, as Python's own values. Those are far quicker to read."""

OF_A_FAULT = ("target", "kind", "at_s", "size", "duration_s", "period_s")


def packed(plan: Plan, trials: Array, first: int) -> str:
    """Return the rows of these played trials, which are numbered from `first`, as one text."""
    played = zip(
        _fields(trials), _fields(trials["faults"][:, 0]), _fields(trials["faults"][:, 1]), strict=True
    )
    rows = [_row(plan, number, *parts) for number, parts in enumerate(played, first)]
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    return b64encode(zlib.compress(json.dumps(columns).encode())).decode()


def unpacked(chunks: Iterable[str]) -> TrialRows:
    """Return the rows of these chunks, in their order."""
    columns: TrialRows = {}
    for chunk in chunks:
        for name, cells in json.loads(zlib.decompress(b64decode(chunk))).items():
            columns.setdefault(name, []).extend(cells)
    return columns


def _fields(records: Array) -> list[Fields]:
    names = [name for name in records.dtype.names or () if name != "faults"]
    return [dict(zip(names, values, strict=True)) for values in records[names].tolist()]


def _row(plan: Plan, number: int, trial: Fields, fault: Fields, second_fault: Fields) -> Row:
    scenario = plan.mix.scenario
    outcome = trial["outcome"]
    is_detected = trial["method"] >= 0
    has_takeover = trial["takeover"] >= 0
    row: Row = {
        "trial": number,
        "outcome": OUTCOMES[outcome],
        "unsafe_by": OUTAGE_KINDS[trial["unsafe_by"]] if outcome == Outcome.UNSAFE else None,
        "peak_deviation": trial["peak_deviation"],
        "detected_by": METHODS[trial["method"]] if is_detected else None,
        "latency_s": scenario.seconds(trial["latency"]) if is_detected else None,
        "takeover_s": scenario.seconds(trial["takeover"]) if has_takeover else None,
        "command_bump": trial["command_bump"] if has_takeover else None,
        "masked": trial["is_masked"],
        "wrong_blame": trial["wrong_blame"],
        "false_alarm": trial["false_alarm"],
    }
    row |= zip(OF_A_FAULT, _cells_of(plan, fault), strict=True)
    if scenario.campaign.double_share:
        cells = _cells_of(plan, second_fault) if trial["fault_count"] > 1 else [None] * len(OF_A_FAULT)
        row |= {f"second_{name}": cell for name, cell in zip(OF_A_FAULT, cells, strict=True)}
    return row


def _cells_of(plan: Plan, fault: Fields) -> list[Cell]:
    """Return a fault's cells, in the order of `OF_A_FAULT`."""
    choice = plan.mix.choices[fault["number"]]
    seconds = plan.mix.scenario.seconds
    if choice.kind.sizing == Sizing.DELAY:
        size: Cell = seconds(fault["steps"])
    elif choice.kind.sizing == Sizing.BIT:
        size = fault["steps"]
    else:
        size = fault["value"] if fault["has_value"] or choice.kind.sizing == Sizing.RATE else None
    duration_s = seconds(fault["duration"]) or None
    period_s = seconds(fault["period"]) or None
    return [choice.target.name, choice.kind.name, seconds(fault["at"]), size, duration_s, period_s]

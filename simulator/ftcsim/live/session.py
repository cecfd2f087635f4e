"""One tab of the live page: its runs, and the reply to each of its requests."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ftcsim.errors import InputError, TooBigError, choose_from
from ftcsim.live.live_run import SCRIPTS, Entry, LiveRun, Script
from ftcsim.live.menu import size_as_keys
from ftcsim.live.messages import (
    Change,
    Inject,
    Play,
    Replace,
    Reply,
    Save,
    SavedFile,
    Start,
    Started,
    read_request,
)
from ftcsim.live.second import counterpart, with_controller
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.scenario.writing import FOR_STUDIES, read_like, tables_of
from ftcsim.spec import limits
from ftcsim.studies.closed_loop.ranges import unreadable_setpoints


class Offer(NamedTuple):
    """A scenario that the page may start."""

    title: str
    load: Callable[[], Scenario]


class Session:
    """The runs of one tab. `offers` are the only scenarios that it can reach, by their names."""

    def __init__(self, offers: Mapping[str, Offer]) -> None:
        self.offers = offers
        self.runs: list[LiveRun] = []
        self._failure: InputError | None = None  # that ended the runs

    def answer(self, message: str | bytes) -> Reply:
        """Carry out the request in a message. One that is refused changes nothing."""
        try:
            request = read_request(message)
            if isinstance(request, Start):
                return self._start(request)
            if not self.runs:
                raise InputError("nothing is running; start a scenario first")
            if isinstance(request, Play):
                return self._play(request.samples)
            if request.run >= len(self.runs):
                raise InputError("there is no second controller; start again with one")
            return self._save(request) if isinstance(request, Save) else self._act(request)
        except InputError as error:
            return Reply(error=str(error))

    def _start(self, request: Start) -> Reply:
        if request.scenario not in self.offers:
            raise InputError(
                f"'{request.scenario}' is not offered; {choose_from(request.scenario, self.offers)}"
            )
        offered = self.offers[request.scenario].load()
        left_out = FOR_STUDIES if request.is_scripted else (*FOR_STUDIES, *SCRIPTS)
        tables = {key: table for key, table in tables_of(offered).items() if key not in left_out}
        scenarios = [read_like(offered, tables)]
        notices = [*offered.origin.warnings]
        if request.beside:
            second, lacking = with_controller(scenarios[0], request.beside)
            scenarios.append(second)
            notices += [_spared(second, target) for target in lacking]

        self.runs = [LiveRun(scenario) for scenario in scenarios]
        self._failure = None
        if self.runs[0].blueprint.is_stable is False:
            notices.insert(0, "The loop is UNSTABLE even with no fault, so the outcome means little.")
        started = Started(
            title=offered.name,
            description=offered.description,
            length_s=offered.duration,
            sample_time_s=offered.sample_time,
            runs=[run.opening() for run in self.runs],
        )
        return Reply(started=started, frames=self._play(1)["frames"], notice=" ".join(notices))

    def _room(self) -> int:
        """Return how many more samples can be played, or raise an `InputError` if none can."""
        if self._failure:
            raise InputError(*self._failure.problems)
        room = limits.SAMPLES - self.runs[0].stepper.now
        if room <= 0:
            raise TooBigError(
                f"a run is limited to {limits.SAMPLES:,} samples; save this one, and start again"
            )
        return room

    def _play(self, samples: int) -> Reply:
        samples = min(samples, self._room())
        try:
            return Reply(frames=[run.play(samples) for run in self.runs])
        except InputError as error:  # The plant cannot be followed, and the runs may be out of step.
            self._failure = error
            raise

    def _act(self, action: Inject | Replace | Change) -> Reply:
        """Schedule an action, once every run that it is for has accepted it, and play its sample."""
        self._room()
        own = self.runs[action.run]
        script, keys = _as_entry(action, own.scenario)
        entries: dict[LiveRun, Entry] = {own: own.checked(script, keys)}
        notices = []
        for other in self.runs:
            if other is own or not action.on_both:
                continue
            if isinstance(action, Change):
                entries[other] = other.checked(script, keys)
            elif target := counterpart(
                action.target, keys.get("kind"), own.scenario.hardware, other.scenario.hardware
            ):
                entries[other] = other.checked(script, keys | {"target": target})
            else:
                notices.append(_spared(other.scenario, action.target))
        for run, entry in entries.items():
            run.schedule(entry)
        reply = self._play(1)
        if isinstance(action, Change):
            notices += _remarks(action, own)
        reply["notice"] = " ".join(notices)
        return reply

    def _save(self, request: Save) -> Reply:
        run = self.runs[request.run]
        stem = re.sub(r"\W+", "_", Path(run.scenario.origin.document.name).stem)
        second = f"_{run.scenario.controller}" if request.run else ""
        return Reply(file=SavedFile(name=f"{stem}{second}_live.toml", text=run.as_file()))


def _as_entry(action: Inject | Replace | Change, scenario: Scenario) -> tuple[Script, dict[str, Any]]:
    """Return an action as the keys of an entry in a scenario's script."""
    if isinstance(action, Change):
        loop = {"loop": action.loop} if action.loop != 1 else {}
        return "steps", {**loop, action.key: action.value}
    keys: dict[str, Any] = {"target": action.target}
    if isinstance(action, Replace):
        return "repairs", keys
    keys["kind"] = action.kind
    if action.size is not None:
        target = scenario.targets.get(action.target)
        keys |= size_as_keys(target.kinds.get(action.kind) if target else None, action.size)
    if action.duration_s is not None:
        keys["duration"] = f"{action.duration_s!r} s"
    return "faults", keys


def _spared(scenario: Scenario, target: str) -> str:
    return (
        f"The {scenario.controller} controller has no counterpart of this in {target}, and is left as it is."
    )


def _remarks(step: Change, run: LiveRun) -> list[str]:
    """Return what a presenter should know of a step that has just been made."""
    if step.key == "setpoint":
        return list(unreadable_setpoints(run.blueprint.loops[step.loop - 1], [float(step.value)]))
    if step.value == "auto" and run.stepper.pair.sim.record.loops[step.loop - 1].station.is_manual:
        return ["The logic cannot run, so the station stays in manual. Repair the units that are out first."]
    return []

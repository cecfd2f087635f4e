"""Missions as a job: what each one scores, and the tally of many."""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from ftcsim.compute.runner import Tally
from ftcsim.compute.streams import python_stream, stream_key
from ftcsim.lifetime.horizon import Score
from ftcsim.loop.drivers.mission.plain import History, Mission, Troubles
from ftcsim.loop.drivers.mission.splitting import Branching, Splitting
from ftcsim.loop.drivers.mission.wear import WearingMission
from ftcsim.loop.fault_mix import FaultMix
from ftcsim.loop.service.running_loop import SystemInService
from ftcsim.studies.measured_model import down_in_model

EVENTS_PER_CHUNK = 10_000
LONGEST_SEQUENCE = 3  # of the latest troubles, so that the tally stays bounded
HOPEFUL = "hopeful "  # before a score's name: as if no undecided mission had failed

IsDown = Callable[[frozenset[str], frozenset[str]], bool]


@dataclass(frozen=True)
class MissionJob:
    mix: FaultMix
    hours: float
    seed: int
    skips: bool = True
    splitting: Splitting | None = None
    purpose: str = "mission"
    needs_gil: bool = True

    @property
    def expected_events(self) -> float:
        spec = self.mix.scenario.mission
        tests = 1 / spec.proof_test if spec.proof_test else 0.0
        rate = 3 * self.mix.total + spec.load_change_rate / 2 + spec.overspeed_rate + tests / 10
        return self.hours * rate

    @property
    def chunk_size(self) -> int:
        scenario = self.mix.scenario
        events = self.splitting.steps / 2 if self.splitting else self.expected_events
        events += scenario.sample(self.hours * 3600) / 2000 * (scenario.wears_by >= 0)
        cost = (events + 1) * scenario.cost_of_a_sample * (3 if scenario.mission.repair_time else 1)
        return max(int(EVENTS_PER_CHUNK / cost), 1) if self.skips else 1

    def __call__(self, first: int, count: int) -> Tally:
        """For each score: the missions that had it, and its sum, its sum of squares and its largest value."""
        system, key = SystemInService(self.mix, self.hours, self.skips), stream_key(self.seed, self.purpose)
        score = partial(self._scores, system.end, down_in_model(self.mix.scenario))
        values: dict[str, list[float]] = defaultdict(list)
        faults, steps, plain = 0, 0, WearingMission if self.mix.scenario.wears_by >= 0 else Mission
        for trial in range(first, first + count):
            scores: Mapping[str, float]
            if self.splitting:
                tree = Branching(system, python_stream(key, trial), score, self.splitting)
                tree.run()
                scores, faults = tree.totals, faults + tree.counts["fault"]
                steps += tree.counts["steps"]
            else:
                history = plain(system, python_stream(key, trial)).run()
                scores, faults = score(history), faults + history.faults
            for name, value in scores.items():
                values[name] += [value] * (value > 0)
        values = {name: each for name, each in values.items() if each}
        return {
            "trials": count,
            "faults": faults,
            "steps": steps,
            "hits": {name: len(each) for name, each in values.items()},
            "sums": {name: sum(each) for name, each in values.items()},
            "squares": {name: sum(value**2 for value in each) for name, each in values.items()},
            "largest": {name: max(each) for name, each in values.items()},
        }

    def _scores(self, end: int, is_down: IsDown, history: History) -> dict[str, float]:
        scores: dict[str, float] = {}
        if history.outages:
            down = sum(stop - start for start, stop in history.outages)
            scores = {
                Score.FAILED.name: 1.0,
                Score.HOURS_DOWN.name: self.hours * down / end,
                Score.DOWN_AT_END.name: float(history.outages[-1][1] >= end),
                Score.UNSAFE.name: float("unsafe" in history.outcomes),
            }
            scores |= {} if history.is_undecided else {HOPEFUL + name: each for name, each in scores.items()}
            scores |= {"spurious trips": history.spurious_trips, "rescued": history.was_rescued}
            scores |= {"undecided": history.is_undecided, f"hazard {history.hazard}": 1.0}
            scores[f"ending {history.outcomes[0]}"] = 1.0
        if history.outages or (any(history.troubles) and not self.splitting):
            scores["hidden faults"] = history.has_hidden_faults
            scores |= {f"sequence {sequence}": 1.0} if (sequence := _sequence(history, is_down)) else {}
        return scores


def _sequence(history: History, model_is_down: IsDown) -> str | None:
    """Of a mission that ended, or that lasted though the model would have had it down."""

    def is_down(troubles: Troubles) -> bool:
        faulty = frozenset(unit for unit, kind, _, _ in troubles if kind)
        misleading = (unit for unit, _, fate, in_control in troubles if fate == "undetected" and in_control)
        return model_is_down(faulty, frozenset(misleading))

    if history.outcomes:
        steps = [*_steps(history.troubles[-1]), *filter(None, [history.demand])]
        is_in_model = history.demand == "overspeed" or is_down(history.troubles[-1])
        return json.dumps([history.outcomes[0], steps, is_in_model])
    survived = next(filter(is_down, history.troubles), None)
    return json.dumps(["survived", _steps(survived), True]) if survived else None


def _steps(troubles: Troubles) -> list[str]:
    steps = [f"{unit} {kind} ({fate})" if kind else f"{unit} {fate}" for unit, kind, fate, _ in troubles]
    return steps if len(steps) <= LONGEST_SEQUENCE else ["...", *steps[-LONGEST_SEQUENCE:]]

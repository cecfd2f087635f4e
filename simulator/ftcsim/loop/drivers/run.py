"""One closed-loop run. SimPy schedules the steps, repairs and faults; kernels fill the gaps."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import simpy

from ftcsim.compute.jit import Array, blank
from ftcsim.compute.streams import python_stream, stream_key
from ftcsim.loop import simulation as advance
from ftcsim.loop.drivers.pair import SETTLED, Pair
from ftcsim.loop.process.linear import DIVERGED
from ftcsim.loop.rig import Happening, Rig, fault_record
from ftcsim.loop.scenario import Scenario
from ftcsim.loop.scenario.events import Step
from ftcsim.loop.state import ROW
from ftcsim.spec.outcomes import OUTCOMES

SETTLING_BAND = 0.02
SAMPLES_AT_ONCE = 20_000  # between chances for Ctrl-C


@dataclass(frozen=True)
class Sequel:
    """What would follow the end of a run, if nothing more were done to it."""

    outcome: str
    events: list[Happening]
    final_value: float | None  # of the process, where it settles
    samples: int  # that had to be played
    was_rescued: bool = False


@dataclass(frozen=True)
class Run:
    outcome: str
    events: list[Happening]
    trace: Array
    reference: Array  # the process value with no faults
    peak_deviation: float
    wrong_blames: int
    false_alarms: int
    is_stable: bool | None
    is_settled: bool
    sequel: Sequel
    fault_free_sequel: Sequel


def run_scenario(scenario: Scenario, seed: int) -> Run:
    pair, reference = Pair(scenario, seed), np.zeros(scenario.sample(scenario.duration) + 1)
    _play(pair.twin, seed, reference)
    outcome, events, trace = _play(pair.rig, seed, reference)
    judge, ended = pair.rig.record.judge, pair.twin.array.copy()
    findings = float(judge.peak_deviation), int(judge.wrong_blames), int(judge.false_alarms)
    is_stable = pair.rig.is_stable() if np.abs(reference).max() < DIVERGED else False
    is_tripped = bool(pair.rig.record.protection.is_tripped)
    if is_stable is False and not is_tripped:  # it would never settle
        sequel = fault_free = Sequel(outcome, [], None, 0)
    else:
        sequel = _play_on(pair)
        for each in (pair.rig, pair.twin):
            each.become(ended)
        fault_free = _play_on(pair)
    # Only the sequel shows whether a trip works, and whether a past fault left a trace.
    if is_tripped or (outcome == "latent" and sequel.outcome == "recovered" and not sequel.events):
        outcome = sequel.outcome
    is_settled = _has_settled(scenario, reference)
    return Run(outcome, events, trace, reference, *findings, is_stable, is_settled, sequel, fault_free)


def _play_on(pair: Pair) -> Sequel:
    pair.watch.played, pair.watch.names_hazard = 0, True
    events = [pair.rig.happening(*entry) for entry in pair.decide()]
    process = float(pair.rig.record.process)
    is_settled = pair.watch.state == SETTLED and abs(process) < 1e6 * pair.scenario.process_scale
    return Sequel(
        OUTCOMES[pair.outcome],
        events,
        process if is_settled else None,
        int(pair.watch.played),
        pair.was_rescued,
    )


def _apply_step(rig: Rig, step: Step, events: list[Happening]) -> None:
    for key in ("setpoint", "load", "runaway"):
        if getattr(step, key) is not None:
            rig.record[key] = getattr(step, key)
    if step.noise is not None:
        rig.record.signals.noise = step.noise
    if step.mode and not rig.record.judge.is_reference:  # the fault-free run stays in automatic control
        advance.set_mode(rig.array, step.mode == "manual")
        events += [rig.happening(*entry) for entry in rig.take_log()]


def _play(rig: Rig, seed: int, reference: Array) -> tuple[str, list[Happening], Array]:
    scenario, env, with_faults = rig.scenario, simpy.Environment(), not rig.record.judge.is_reference
    trace, outcome = blank(ROW, len(reference)), 0
    events: list[Happening] = []

    def at(seconds: float, act: Callable[[], None]) -> Generator[simpy.Event, Any, None]:
        yield env.timeout(scenario.sample(seconds))
        act()

    # Events of one sample happen in the order in which their processes start.
    for step in scenario.steps:
        env.process(at(step.at, partial(_apply_step, rig, step, events)))
    for repair in scenario.repairs if with_faults else ():
        env.process(at(repair.at, partial(_replace, rig, scenario.targets[repair.target].slots, events)))
    for number, fault in enumerate(scenario.faults if with_faults else ()):
        is_reached = (
            python_stream(stream_key(seed, "reach"), number).random() < scenario.detection.self_test_reach
        )
        is_findable = is_reached if fault.self_test_finds is None else fault.self_test_finds
        env.process(
            at(
                fault.at,
                partial(advance.inject, rig.array, fault_record(scenario, number, fault, is_findable)),
            )
        )

    while (now := int(rig.record.now)) < len(reference):
        if env.peek() == now:
            env.step()
        else:
            outcome = advance.play(
                rig.record, int(min(env.peek(), len(reference), now + SAMPLES_AT_ONCE)), reference, trace
            )
            events += [rig.happening(*entry) for entry in rig.take_log()]
    return OUTCOMES[outcome], events, trace


def _has_settled(scenario: Scenario, process: Array) -> bool:
    """The last tenth of the run moves by little, against the whole response."""
    tail = process[-max(len(process) // 10, 2) :]
    floor = 1e-6 * scenario.process_scale + 5 * (scenario.signals.noise + scenario.signals.adc_step)
    return bool(np.ptp(tail) <= max(SETTLING_BAND * np.ptp(process), floor) and np.abs(tail).max() < DIVERGED)


def _replace(rig: Rig, slots: tuple[int, ...], events: list[Happening]) -> None:
    for slot in slots:
        advance.replace_unit(rig.array, int(slot))
        events += [rig.happening(*entry) for entry in rig.take_log()]

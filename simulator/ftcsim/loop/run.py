"""One closed-loop run. SimPy schedules the steps, repairs and faults; kernels fill the gaps."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import simpy

from ftcsim.compute.jit import Array, Record, blank
from ftcsim.compute.streams import python_stream, stream_key
from ftcsim.loop import advance
from ftcsim.loop.plant import DIVERGED
from ftcsim.loop.records import ROW
from ftcsim.loop.rig import Happening, Rig, fault_record
from ftcsim.spec.event_tables import Step
from ftcsim.spec.outcomes import OUTCOMES
from ftcsim.spec.scenario import Scenario

SETTLING_BAND = 0.02
SAMPLES_AT_ONCE = 20_000  # between chances for Ctrl-C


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


def run_scenario(scenario: Scenario, seed: int) -> Run:
    reference = np.zeros(scenario.sample(scenario.duration) + 1)
    fault_free = _play(scenario, seed, reference, with_faults=False)
    return (
        _play(scenario, seed, reference, with_faults=True)
        if scenario.faults or scenario.repairs
        else fault_free
    )


def apply_step(rig: Record, step: Step) -> None:
    for key in ("setpoint", "load", "runaway"):
        if getattr(step, key) is not None:
            rig[key] = getattr(step, key)


def _play(scenario: Scenario, seed: int, reference: Array, with_faults: bool) -> Run:
    rig, env = Rig(scenario, seed, is_reference=not with_faults), simpy.Environment()
    trace, outcome = blank(ROW, len(reference)), 0
    events: list[Happening] = []

    def at(seconds: float, act: Callable[[], None]) -> Generator[simpy.Event, Any, None]:
        yield env.timeout(scenario.sample(seconds))
        act()

    # Events of one sample happen in the order in which their processes start.
    for step in scenario.steps:
        env.process(at(step.at, partial(apply_step, rig.record, step)))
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
    judge = rig.record.judge
    findings = float(judge.peak_deviation), int(judge.wrong_blames), int(judge.false_alarms)
    return Run(
        OUTCOMES[outcome],
        events,
        trace,
        reference,
        *findings,
        rig.is_stable() if np.abs(reference).max() < DIVERGED else False,
        _has_settled(scenario, reference),
    )


def _has_settled(scenario: Scenario, process: Array) -> bool:
    """The last tenth of the run moves by little, against the whole response."""
    tail = process[-max(len(process) // 10, 2) :]
    floor = 1e-6 * scenario.process_scale + 5 * (scenario.signals.noise + scenario.signals.adc_step)
    return bool(np.ptp(tail) <= max(SETTLING_BAND * np.ptp(process), floor) and np.abs(tail).max() < DIVERGED)


def _replace(rig: Rig, slots: tuple[int, ...], events: list[Happening]) -> None:
    for slot in slots:
        advance.replace_unit(rig.array, int(slot))
        events += [rig.happening(*entry) for entry in rig.take_log()]

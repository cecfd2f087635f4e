"""Park et al. (1990). The paper gives curves only, so its figures are redrawn and read off."""

import numpy as np

from ftcsim.lifetime.statistics import Interval
from ftcsim.loop.fault_mix import fault_mix
from ftcsim.loop.scenario.scenario import read_scenario
from ftcsim.markov.build import build_system
from ftcsim.markov.product import joint_block
from ftcsim.spec.model.model_file import read_model
from ftcsim.studies.closed_loop.mission.job import MissionJob
from ftcsim.studies.closed_loop.mission.study import Request, mission
from ftcsim.studies.reproduce.desk import Desk, Value
from ftcsim.studies.result import line_chart

CASES = (
    (1, 1, 1, 1000),
    (0.9, 0.9, 0.9, 1000),
    (0.9, 0.9, 0.5, 1000),
    (0.5, 0.9, 0.9, 5000),
)  # C, Cc, Cd, hours
STRUCTURES = {"both dual": (2, 2), "MLC dual only": (2, 1), "SIB dual only": (1, 2), "neither": (1, 1)}
PERFECT = {"C": 1, "Cc": 1, "Cd": 1}
TRIALS_FOR_A_MISSION = 20  # about what one costs


def reproduce(desk: Desk) -> None:
    for sib, comparison, self_test, hours in CASES:
        case, changes = (
            f"C {sib}, Cc {comparison}, Cd {self_test}, {hours} h",
            {"C": sib, "Cc": comparison, "Cd": self_test},
        )
        desk.add(
            f"Chain, P(up): {case}",
            desk.measure("dual_chain", "availability", hours, None, **changes),
            note="the paper's 'reliability'",
        )
        desk.add(
            f"Chain, stepped hourly: {case}",
            Value(_stepped(changes, hours)),
            note="in discrete time, as in the paper",
        )
        desk.add(
            f"Chain, never down: {case}", desk.measure("dual_chain", "reliability", hours, None, **changes)
        )
    for hours in (1000, 5000):
        desk.add(f"Single structure, {hours} h", desk.measure("dual", "reliability", hours, mlcs=1, sibs=1))
    for name, (mlcs, sibs) in STRUCTURES.items():
        desk.add(
            f"Figure 6(a), 2000 h: {name}",
            desk.measure("dual", "reliability", 2000, None, mlcs=mlcs, sibs=sibs, **PERFECT),
        )
    for letter, coverage in (("b", "Cd"), ("c", "C")):
        for value in (0.9, 0.7, 0.5):
            desk.add(
                f"Figure 6({letter}), 2000 h: {coverage} {value}",
                desk.measure("dual_chain", "availability", 2000, None, **{coverage: value}),
            )
    _compare_with_hardware(desk)

    single = desk.curve("single", "dual", "reliability", 10_000, mlcs=1, sibs=1)
    structures = [
        desk.curve(name, "dual", "reliability", 10_000, 1, mlcs=mlcs, sibs=sibs, **PERFECT)
        for name, (mlcs, sibs) in STRUCTURES.items()
    ]
    desk.charts.append(
        line_chart(
            "dual_6a",
            "Figure 6(a): the four structures, perfect coverage",
            "Time (h)",
            "Reliability",
            structures,
        )
    )
    for letter, coverage in (("b", "Cd"), ("c", "C")):
        curves = [
            desk.curve(f"{coverage} = {value}", "dual_chain", "availability", 10_000, 1, **{coverage: value})
            for value in (0.9, 0.7, 0.5)
        ]
        desk.charts.append(
            line_chart(
                f"dual_6{letter}",
                f"Figure 6({letter}): varying {coverage}",
                "Time (h)",
                "P(up)",
                [*curves, single],
            )
        )


def _stepped(changes: dict[str, float], hours: int) -> float:
    model = read_model("dual_chain", changes)
    chain = joint_block(build_system(model, model.up), "up", stops_when_down=False)
    rates = chain.rates.toarray()
    step = rates + np.diag(1 - rates.sum(axis=1))
    return float(np.linalg.matrix_power(step, hours)[0] @ chain.flags["up"])


def _compare_with_hardware(desk: Desk) -> None:
    groups = desk.measure("dual", "reliability", 1000)
    desk.add(
        "As two standby groups: C, Cc, Cd 0.9, 1000 h",
        groups,
        note="a hidden fault in the standby MLC is no failure, and none heals",
    )
    cold = desk.measure("dual", "reliability", 1000, None, **{"groups.sib.standby_rate": "0/h"})
    desk.add(
        "The same, with a truly cold spare SIB", cold, note="the chain fails its cold spare at the full rate"
    )
    job = MissionJob(fault_mix(read_scenario("dual_study"), needs_rates=True), 1000, desk.seed)
    played = mission(
        job, Request(max(desk.trials // TRIALS_FOR_A_MISSION, 1), read_model("dual")), desk.runner
    )
    if desk.runner.was_interrupted:
        raise KeyboardInterrupt
    found = played["measures"]["reliability"]
    simulated = Value(None, Interval(found["estimate"], found["low"], found["high"]), None, played["trials"])
    desk.add(
        "Through the real logic, 1000 h",
        simulated,
        note="missions of dual_study, on its assumed fault mix; no coverage is given",
    )

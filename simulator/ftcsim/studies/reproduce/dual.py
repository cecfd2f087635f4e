"""Park et al. (1990): a controller with two processors (MLC) and two I/O boards (SIB).

The paper gives curves only, so its figures are redrawn and read off. Its three coverages are C for a SIB's
faults, Cd for the MLC faults that self-test finds, and Cc for those of the rest that comparison finds.
"""

from collections.abc import Mapping

import numpy as np

from ftcsim.lifetime.statistics import Interval
from ftcsim.loop.fault_mix import fault_mix
from ftcsim.loop.scenario.scenario import read_scenario
from ftcsim.markov.build import build_system
from ftcsim.markov.product import joint_block
from ftcsim.results.charts import line_chart
from ftcsim.spec.model.model_file import read_model
from ftcsim.studies.closed_loop.mission.job import MissionJob
from ftcsim.studies.closed_loop.mission.study import Request, mission
from ftcsim.studies.reproduce.desk import Desk, exact_curve
from ftcsim.studies.reproduce.value import Value

PERFECT = {"C": 1, "Cc": 1, "Cd": 1}
SINGLE = {"mlcs": 1, "sibs": 1}
CASES: list[tuple[Mapping[str, float], int]] = [  # coverages, and a time in hours
    (PERFECT, 1000),
    ({"C": 0.9, "Cc": 0.9, "Cd": 0.9}, 1000),
    ({"C": 0.9, "Cc": 0.9, "Cd": 0.5}, 1000),
    ({"C": 0.5, "Cc": 0.9, "Cd": 0.9}, 5000),
]
STRUCTURES = {
    "both dual": {"mlcs": 2, "sibs": 2},
    "MLC dual only": {"mlcs": 2, "sibs": 1},
    "SIB dual only": {"mlcs": 1, "sibs": 2},
    "neither": SINGLE,
}
VARIED_IN_FIGURE_6 = {"b": "Cd", "c": "C"}  # by the letter of its part
COVERAGES_IN_FIGURE_6 = (0.9, 0.7, 0.5)
CHART_HOURS = 10_000
TRIALS_FOR_A_MISSION = 20  # about what one costs


def reproduce(desk: Desk) -> None:
    """Add the paper's figures and charts to the desk."""
    _published_chain(desk)
    _read_off_figure_6(desk)
    _as_standby_groups(desk)
    _through_the_real_logic(desk)
    _draw_figure_6(desk)


def _published_chain(desk: Desk) -> None:
    for coverages, hours in CASES:
        case = f"C {coverages['C']}, Cc {coverages['Cc']}, Cd {coverages['Cd']}, {hours} h"
        availability = desk.measure("dual_chain", "availability", hours, coverages)
        desk.add(f"Chain, P(up): {case}", availability, note="the paper's 'reliability'")
        stepped = Value(_stepped_hourly(coverages, hours))
        desk.add(f"Chain, stepped hourly: {case}", stepped, note="in discrete time, as in the paper")
        desk.add(f"Chain, never down: {case}", desk.measure("dual_chain", "reliability", hours, coverages))
    for hours in (1000, 5000):
        desk.add(f"Single structure, {hours} h", desk.measure("dual", "reliability", hours, SINGLE))


def _stepped_hourly(coverages: Mapping[str, float], hours: int) -> float:
    """Return the chance of being up, with each rate taken as the chance of a transition in one hour."""
    model = read_model("dual_chain", coverages)
    chain = joint_block(build_system(model, model.up), "up", stops_when_down=False)
    rates = chain.rates.toarray()
    one_hour = rates + np.diag(1 - rates.sum(axis=1))
    from_the_first_state = np.linalg.matrix_power(one_hour, hours)[0]
    return float(from_the_first_state @ chain.flags["up"])


def _read_off_figure_6(desk: Desk) -> None:
    for name, units in STRUCTURES.items():
        desk.add(f"Figure 6(a), 2000 h: {name}", desk.measure("dual", "reliability", 2000, units | PERFECT))
    for letter, coverage in VARIED_IN_FIGURE_6.items():
        for value in COVERAGES_IN_FIGURE_6:
            availability = desk.measure("dual_chain", "availability", 2000, {coverage: value})
            desk.add(f"Figure 6({letter}), 2000 h: {coverage} {value}", availability)


def _as_standby_groups(desk: Desk) -> None:
    desk.add(
        "As two standby groups: C, Cc, Cd 0.9, 1000 h",
        desk.measure("dual", "reliability", 1000),
        note="a hidden fault in the standby MLC is no failure, and none heals",
    )
    desk.add(
        "The same, with a truly cold spare SIB",
        desk.measure("dual", "reliability", 1000, {"groups.sib.standby_rate": "0/h"}),
        note="the chain fails its cold spare at the full rate",
    )


def _through_the_real_logic(desk: Desk) -> None:
    job = MissionJob(fault_mix(read_scenario("dual_study"), needs_rates=True), 1000, desk.seed)
    missions = max(desk.trials // TRIALS_FOR_A_MISSION, 1)
    played = mission(job, Request(missions, read_model("dual")), desk.runner)
    desk.stop_if_interrupted()
    figure = played["measures"]["reliability"]
    estimate, low, high = figure["estimate"], figure["low"], figure["high"]
    assert estimate is not None and low is not None and high is not None  # a probability is finite
    desk.add(
        "Through the real logic, 1000 h",
        Value(exact=None, shown=Interval(estimate, low, high), trials=played["trials"]),
        note="missions of dual_study, on its assumed fault mix; no coverage is given",
    )


def _draw_figure_6(desk: Desk) -> None:
    structures = [
        exact_curve(name, "dual", "reliability", CHART_HOURS, units | PERFECT)
        for name, units in STRUCTURES.items()
    ]
    title = "Figure 6(a): the four structures, perfect coverage"
    desk.charts.append(line_chart("dual_6a", title, "Time (h)", "Reliability", structures))
    single = exact_curve("single", "dual", "reliability", CHART_HOURS, SINGLE)
    for letter, coverage in VARIED_IN_FIGURE_6.items():
        curves = [
            exact_curve(f"{coverage} = {value}", "dual_chain", "availability", CHART_HOURS, {coverage: value})
            for value in COVERAGES_IN_FIGURE_6
        ]
        title = f"Figure 6({letter}): varying {coverage}"
        desk.charts.append(line_chart(f"dual_6{letter}", title, "Time (h)", "P(up)", [*curves, single]))

"""The longest that a time, such as the switchover time, may be before a scripted run strays too far.

The time is doubled until the run fails, and the last step is then halved down to one sample. So the answer
is a time that passes, next to one that fails. A longer time is taken never to do less harm.
"""

from collections.abc import Sequence

import numpy as np

from ftcsim.errors import InputError, choose_from
from ftcsim.loop.drivers.run import Run, run_scenario
from ftcsim.loop.scenario.scenario import Scenario, read_scenario
from ftcsim.results.sweep import DesignAnswers, Solution
from ftcsim.spec.reading.quantity import TIME
from ftcsim.studies.heartbeat import working_on
from ftcsim.studies.reliability.axes import source_labels

TIME_KEYS = (
    "detection.switchover_time",
    "detection.watchdog_time",
    "detection.flat_line",
    "operator.response_time",
)
SECONDS_PER_HOUR = 3600


@working_on("Solving")
def answers(scenarios: Sequence[Scenario], name: str, target: float | None) -> DesignAnswers:
    """Return for each scenario the longest value of the time `name`.

    The run must not be unsafe, and its peak deviation must not pass `target`. That is by default the allowed
    deviation. A larger target takes the place of the allowed deviation.
    """
    found = DesignAnswers(solutions=[], rankings=[], notes=[], warnings=[])
    for source, scenario in zip(source_labels(scenarios), scenarios, strict=True):
        _add_solution(found, source, scenario, _key_of(scenario, name), target)
    return found


def _key_of(scenario: Scenario, name: str) -> str:
    """Return the parameter or the dotted key that a name stands for. A key's table may be left out."""
    times = [each for each, value in scenario.origin.parameters.items() if value.dimension == TIME]
    if name in times:
        return name
    for key in TIME_KEYS:
        if name in (key, key.partition(".")[2]):
            return key
    raise InputError(f"--solve {name}: is no time of the scenario; {choose_from(name, [*TIME_KEYS, *times])}")


def _add_solution(
    found: DesignAnswers, source: str, scenario: Scenario, key: str, target: float | None
) -> None:
    if not scenario.faults:
        raise scenario.refusal("faults", "is missing; --solve needs a scripted fault for the run to meet")
    allowed = scenario.control_loops[0].allowed
    limit = allowed if target is None else target

    def play(samples: int) -> Run:
        return run_scenario(read_scenario(scenario, {key: scenario.time_text(samples)}), scenario.seed)

    def passes(run: Run) -> bool:
        is_unsafe = "unsafe" in (run.outcome, run.sequel.outcome)
        is_excused = limit > allowed and run.unsafe_by == run.sequel.unsafe_by == "deviation"
        return run.peak_deviation <= limit and (is_excused or not is_unsafe)

    solution = Solution(
        source=source, parameter=key, target=f"{limit:g}", value=None, text=None, reached=None
    )
    found["solutions"].append(solution)
    passing = _shortest(scenario, key)
    best = play(passing)
    if not passes(best):
        found["warnings"].append(f"{source} fails even with {key} = {scenario.time_text(passing)}.")
        return
    longest = scenario.sample(scenario.duration)
    failing = None
    while failing != passing + 1:
        if passing >= longest:
            found["notes"].append(
                f"{source} passes even with {key} as long as the whole run, so that sets no limit here. "
                "A held valve does harm only while the process moves: put a step near the fault, or lengthen "
                "duration."
            )
            return
        trial = min(2 * passing + 1, longest) if failing is None else (passing + failing) // 2
        run = play(trial)
        if passes(run):
            passing, best = trial, run
        else:
            failing = trial

    solution["value"] = scenario.seconds(passing) / SECONDS_PER_HOUR
    solution["text"] = f"{scenario.seconds(passing):.14g} s"
    solution["reached"] = best.peak_deviation
    if limit != allowed and _peaks_at_its_end(best):
        found["warnings"].append(f"In {source} the deviation still grows as the run ends. Lengthen duration.")


def _shortest(scenario: Scenario, key: str) -> int:
    """Return the fewest samples that a time can have: 0, or 1 where it must be positive."""
    try:
        read_scenario(scenario, {key: "0 s"})
    except InputError:
        return 1
    return 0


def _peaks_at_its_end(run: Run) -> bool:
    deviations = [
        np.abs(run.recording.of_loop(loop.number, "process") - run.reference[:, loop.number])
        for loop in run.blueprint.loops
    ]
    return any(each.argmax() == len(each) - 1 for each in deviations)

"""One run, stepped from outside."""

import math
from copy import copy
from typing import Any, Self

from ftcsim.api.execution import Overrides, with_remarks
from ftcsim.api.files import load_scenario
from ftcsim.api.results import RunResult
from ftcsim.errors import InputError, TooBigError, choose_from
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.drivers.run import Stepper
from ftcsim.loop.fmu.bank import need_copies
from ftcsim.loop.scenario.events import Fault, Repair
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.spec import limits
from ftcsim.spec.reading import quantity
from ftcsim.spec.reading.document import Source
from ftcsim.stats.streams import check_seed
from ftcsim.studies.closed_loop.ranges import unreadable_setpoints
from ftcsim.studies.closed_loop.run import describe
from ftcsim.studies.result import provenance_of


class Simulation:
    """A closed loop that a notebook, a test or another simulator steps.

    scenario, overrides, seed, allow_code: as for `run`. Its own steps, faults and repairs come when due.
    """

    __slots__ = ("_is_steered", "_scenario", "_stepper", "_wanted_s")  # so that a misspelt name is refused

    def __init__(
        self,
        scenario: Source | Scenario,
        *,
        overrides: Overrides = None,
        seed: int | None = None,
        allow_code: bool = False,
    ) -> None:
        self._scenario = loaded = load_scenario(scenario, overrides=overrides, allow_code=allow_code)
        seed = loaded.seed if seed is None else check_seed(seed)
        self._stepper = Stepper(Blueprint(loaded, limits.FAULTS), seed)
        self._is_steered, self._wanted_s = False, 0.0

    def step(self) -> None:
        """Play the sample at `time_s`, and move on to the next."""
        self._play(1)
        self._wanted_s = self.time_s

    def advance(self, time: str) -> None:
        """Play for a time, such as "5 s". Times add up, so parts of a sample do not make the clock drift."""
        wanted = self._wanted_s + 3600 * quantity.duration(time, "advance")
        samples = self._scenario.sample(wanted)
        self._play(samples - self._stepper.now)
        self._wanted_s = self.time_s if math.isclose(wanted, self.time_s, rel_tol=1e-12) else wanted

    def inject(self, target: str, kind: str, **keys: Any) -> None:
        """A fault that strikes now, with the other keys of [[faults]]. `at` may name a later time."""
        stepper, scenario, known = self._stepper, self._scenario, self._scenario.signal_numbers
        fault = scenario.read_table(Fault, {"at": "0 s", "target": target, "kind": kind, **keys}, "inject")
        if "at" in keys and scenario.sample(fault.at) < stepper.now:
            now = f"the time is {self.time_s:g} s"
            raise InputError(f"inject: {keys['at']} is past, for {now}; leave `at` out")
        if fault.when and (signal := fault.when.signal) not in known:
            raise InputError(f"inject: '{signal}' is not a signal; {choose_from(signal, known)}")
        if stepper.faults_present >= (most := limits.FAULTS):
            raise TooBigError(f"inject: past the limit of {most} faults at once; repair a unit first")
        stepper.faults.append(fault)
        stepper.schedule(max(scenario.sample(fault.at), stepper.now), len(stepper.faults) - 1)
        self._is_steered = True

    def repair(self, target: str) -> None:
        """Replace a unit now, on line."""
        repair = self._scenario.read_table(Repair, {"at": "0 s", "target": target}, "repair")
        self._stepper.schedule(self._stepper.now, repair)
        self._is_steered = True

    def copy(self) -> Self:
        """A branch that goes its own way from here."""
        need_copies(self._scenario.fmus, "a copy takes it")
        other = copy(self)
        other._stepper = self._stepper.copy(may_replay=False)
        return other

    @property
    def time_s(self) -> float:
        """Of the next sample to be played."""
        return self._scenario.seconds(self._stepper.now)

    @property
    def process(self) -> float:
        """At `time_s`. With several loops, this and the setpoint and command are the first loop's."""
        return float(self._stepper.pair.sim.record.variables[0].value)

    @property
    def command(self) -> float:
        """To the valve, in the last sample played."""
        return float(self._stepper.pair.sim.record.loops[0].command)

    @property
    def setpoint(self) -> float:
        """A new value holds from now, in the fault-free run too."""
        return float(self._stepper.pair.sim.record.loops[0].setpoint)

    @setpoint.setter
    def setpoint(self, value: float) -> None:
        self._set("setpoint", value)

    @property
    def load(self) -> float:
        """A new value holds from now, in the fault-free run too."""
        return float(self._stepper.pair.sim.record.load)

    @load.setter
    def load(self, value: float) -> None:
        self._set("load", value)

    @property
    def events(self) -> list[dict[str, Any]]:
        """So far."""
        return [dict(each) for each in self._stepper.events]

    @property
    def outcome(self) -> str:
        """Of the samples played so far, judged as `run` would."""
        return self._stepper.judged_outcome()

    def result(self) -> RunResult:
        """The run up to and including the sample at `time_s`. The simulation itself does not move."""
        stepper, scenario = self._stepper.copy(), self._scenario
        stepper.play(stepper.now + 1)
        found = describe(stepper.finish(), stepper.seed)
        if self._is_steered or stepper.now != scenario.sample(scenario.duration) + 1:
            found["notes"] += ["This run was stepped from Python, so its command alone does not repeat it."]
        of_setpoints = unreadable_setpoints(scenario.control_loops[0], found["trace"]["setpoint"])
        found["warnings"] += [each for each in of_setpoints if each not in found["warnings"]]
        provenance = provenance_of("run", scenario.name, [scenario.origin], {"seed": stepper.seed})
        findings = with_remarks(provenance, found)
        return RunResult({**provenance.heading, **findings}, provenance.paths)

    def _play(self, samples: int) -> None:
        if self._stepper.now + samples > limits.SAMPLES:
            raise TooBigError(f"a run is limited to {limits.SAMPLES:,} samples; raise sample_time")
        self._stepper.play(self._stepper.now + samples)

    def _set(self, key: str, value: float) -> None:
        if isinstance(value, bool) or not hasattr(value, "__float__") or not math.isfinite(value):
            raise InputError(f"{key}: is {value!r}; give a finite number")
        self._stepper.change(**{key: float(value)})
        self._is_steered = True

"""One run, stepped from outside."""

import math
from copy import copy
from typing import Any, Self

from ftcsim.api.execution import Overrides, with_remarks
from ftcsim.api.files import load_scenario
from ftcsim.api.records import Event
from ftcsim.api.results import RunResult
from ftcsim.errors import InputError, TooBigError, choose_from
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.drivers.run import Isolation, Stepper
from ftcsim.loop.fmu.bank import need_copies
from ftcsim.loop.scenario.events import Fault, Repair
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.results.run import RunData
from ftcsim.spec import limits
from ftcsim.spec.reading import quantity
from ftcsim.spec.reading.document import Source
from ftcsim.stats.streams import check_seed
from ftcsim.studies.closed_loop.ranges import unreadable_setpoints
from ftcsim.studies.closed_loop.run import describe
from ftcsim.studies.result import provenance_of

SECONDS_PER_HOUR = 3600


class Simulation:
    """A closed loop that a notebook, a test or another simulator steps.

    The scenario's own steps, faults and repairs come when they are due.

    scenario, overrides, seed, allow_code: as for `run`.
    """

    # With slots, setting a misspelt attribute is an error, where otherwise it would silently do nothing.
    __slots__ = ("_is_steered", "_scenario", "_stepper", "_wanted_s")

    def __init__(
        self,
        scenario: Source | Scenario,
        *,
        overrides: Overrides = None,
        seed: int | None = None,
        allow_code: bool = False,
    ) -> None:
        self._scenario = load_scenario(scenario, overrides=overrides, allow_code=allow_code)
        seed = self._scenario.seed if seed is None else check_seed(seed)
        self._stepper = Stepper(Blueprint(self._scenario, limits.FAULTS), seed)
        self._is_steered = False  # whether the caller has done anything that the scenario does not say
        self._wanted_s = 0.0  # the time that the caller has asked for, which may lie between two samples

    def step(self) -> None:
        """Play the sample at `time_s`, and move on to the next."""
        self._play(1)
        self._wanted_s = self.time_s

    def advance(self, time: str) -> None:
        """Play for a time, such as "5 s". Times add up, so parts of a sample do not make the clock drift."""
        wanted_s = self._wanted_s + SECONDS_PER_HOUR * quantity.duration(time, "advance")
        until = self._scenario.sample(wanted_s)
        self._play(until - self._stepper.now)
        if self._stepper.now < until:
            self._stepper.check_can_go_on()
        if math.isclose(wanted_s, self.time_s, rel_tol=1e-12):
            self._wanted_s = self.time_s  # so that rounding errors do not add up
        else:
            self._wanted_s = wanted_s

    def inject(self, target: str, kind: str, **keys: Any) -> None:
        """Strike a unit with a fault now. `keys` are those of [[faults]], and `at` may name a later time."""
        scenario = self._scenario
        stepper = self._stepper
        fault = scenario.read_table(Fault, {"at": "0 s", "target": target, "kind": kind, **keys}, "inject")
        sample = scenario.sample(fault.at) if "at" in keys else stepper.now
        if sample < stepper.now:
            raise InputError(
                f"inject: {keys['at']} is past, for the time is {self.time_s:g} s; leave `at` out"
            )
        if fault.when and fault.when.signal not in scenario.signal_numbers:
            signal = fault.when.signal
            advice = choose_from(signal, scenario.signal_numbers)
            raise InputError(f"inject: '{signal}' is not a signal; {advice}")
        if stepper.faults_present >= limits.FAULTS:
            raise TooBigError(
                f"inject: past the limit of {limits.FAULTS} faults at once; repair a unit first"
            )
        number = len(stepper.faults)
        stepper.faults.append(fault)
        stepper.schedule(sample, number)
        self._is_steered = True

    def repair(self, target: str) -> None:
        """Replace a unit now, on line."""
        repair = self._scenario.read_table(Repair, {"at": "0 s", "target": target}, "repair")
        self._stepper.schedule(self._stepper.now, repair)
        self._is_steered = True

    def isolate(self, unit: str) -> None:
        """Take a unit of the controller, or a valve, out of service now, as a detector's verdict would."""
        units = self._scenario.isolable_units
        if unit not in units:
            raise InputError(
                f"isolate: {unit!r} is no unit of the controller; {choose_from(str(unit), units)}"
            )
        self._stepper.act(Isolation(units.index(unit)))
        self._is_steered = True

    def copy(self) -> Self:
        """Return a simulation in the same state, which goes its own way from here."""
        need_copies(self._scenario.fmus, "a copy takes it")
        other = copy(self)
        other._stepper = self._stepper.copy(may_replay=False)
        return other

    @property
    def time_s(self) -> float:
        """The time of the next sample to be played."""
        return self._scenario.seconds(self._stepper.now)

    @property
    def process(self) -> float:
        """The process value at `time_s`. Like the setpoint and the command, it is the first loop's."""
        return float(self._stepper.pair.sim.record.variables[0].value)

    @property
    def command(self) -> float:
        """The command to the valve in the last sample played."""
        return float(self._stepper.pair.sim.record.loops[0].command)

    @property
    def readings(self) -> list[float]:
        """What each sensor sends at `time_s`, from sensor.A on. A dead one of several sends NaN."""
        return self._stepper.readings()

    @property
    def mode(self) -> str:
        """The station's mode, "auto" or "manual". It stays in manual if the logic cannot run."""
        return "manual" if self._stepper.pair.sim.record.loops[0].station.is_manual else "auto"

    @mode.setter
    def mode(self, mode: str) -> None:
        if mode not in ("auto", "manual"):
            raise InputError(f'mode: is {mode!r}; give "auto" or "manual"')
        self._stepper.change(mode=mode)
        self._is_steered = True

    @property
    def setpoint(self) -> float:
        """The setpoint. A new value holds from now, in the fault-free run too."""
        return float(self._stepper.pair.sim.record.loops[0].setpoint)

    @setpoint.setter
    def setpoint(self, value: float) -> None:
        self._set("setpoint", value)

    @property
    def load(self) -> float:
        """The load on the plant. A new value holds from now, in the fault-free run too."""
        return float(self._stepper.pair.sim.record.load)

    @load.setter
    def load(self, value: float) -> None:
        self._set("load", value)

    @property
    def events(self) -> list[Event]:
        """The events so far, in order."""
        return [Event(event) for event in self._stepper.events]

    @property
    def outcome(self) -> str:
        """The outcome of the samples played so far, judged as `run` would."""
        return self._stepper.judged_outcome()

    def result(self) -> RunResult:
        """Return the run up to and including the sample at `time_s`. The simulation itself does not move."""
        scenario = self._scenario
        stepper = self._stepper.copy()
        stepper.play(stepper.now + 1)
        findings = describe(stepper.finish(), stepper.seed)

        last = scenario.sample(scenario.duration)
        has_stopped_early = self._stepper.has_stopped and self._stepper.now < last
        is_at_the_scenarios_end = self._stepper.now == last or has_stopped_early
        if self._is_steered or not is_at_the_scenarios_end:
            findings["notes"].append(
                "This run was stepped from Python, so its command alone does not repeat it."
            )
        # The scenario does not know the setpoints that the caller gave. `with_remarks` drops any repeats.
        findings["warnings"] += unreadable_setpoints(scenario.control_loops[0], findings["trace"]["setpoint"])

        provenance = provenance_of("run", scenario.name, [scenario.origin], {"seed": stepper.seed})
        data: RunData = {**provenance.heading, "kind": "run", **with_remarks(provenance, findings)}
        return RunResult(data, provenance.paths)

    def _play(self, samples: int) -> None:
        if self._stepper.now + samples > limits.SAMPLES:
            raise TooBigError(f"a run is limited to {limits.SAMPLES:,} samples; raise sample_time")
        self._stepper.play(self._stepper.now + samples)

    def _set(self, key: str, value: float) -> None:
        """Change the setpoint or the load now, as an entry of [[steps]] would."""
        is_number = hasattr(value, "__float__") and not isinstance(value, bool)
        if not is_number or not math.isfinite(value):
            raise InputError(f"{key}: is {value!r}; give a finite number")
        self._stepper.change(**{key: float(value)})
        self._is_steered = True

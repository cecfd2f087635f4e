"""The recorder: a row of numbers for each sample of a run. It only looks, and changes nothing.

`record_sample` writes a row, and `Recording` reads the rows back by name. A row has, in this order:

1. The load.
2. For each loop, the signals of `OF_A_LOOP`, and then each processor's command.
3. The plant's variables that no loop controls.
4. The last output of each unit that is no processor.
5. How far each trip has got, and the travel of each group of shutoffs.
6. A flag for each signal, which is set while it dissents. Each number holds `FLAGS_IN_A_WORD` of them.

A unit of the controller *dissents* while a vote finds it too far from its peers. A unit of a trip
dissents while it votes to trip.
"""

import math
from dataclasses import dataclass

import numpy as np

from ftcsim.jit.kernels import Array, Record, inline, kernel, rare
from ftcsim.loop import state
from ftcsim.loop.faults import symptoms
from ftcsim.loop.judge.trips import have_valves_arrived
from ftcsim.spec.outcomes import Event, Method

OF_A_LOOP = ("setpoint", "process", "command", "demand", "valve", "is_manual", "voted_reading", "own_reading")
SETPOINT, PROCESS, COMMAND, DEMAND, VALVE, IS_MANUAL, VOTED_READING, OWN_READING = range(len(OF_A_LOOP))
FIRST_OUTPUT = len(OF_A_LOOP)
FLAGS_IN_A_WORD = 48  # A float holds a whole number of so many bits exactly.
ARMED, TRIPPED, SAFE = range(3)  # how far a trip has got. It is safe once all its valves have arrived
NOT_ISOLATED = -2  # in place of a method of detection


def _row_width(sim: Record) -> int:
    """Return how many numbers a row has."""
    of_loops = len(sim.loops) * (FIRST_OUTPUT + sim.processors)
    other_variables = len(sim.variables) - len(sim.loops)
    other_units = len(sim.in_service) - sim.processors
    words = len(sim.suspicion) // FLAGS_IN_A_WORD + 1
    return 1 + of_loops + other_variables + other_units + len(sim.trips) + len(sim.shutoffs) + words


_compiled_row_width = kernel(_row_width)


@rare
def record_sample(sim: Record, rows: Array) -> None:
    """Write this sample's row. The first row is that of the sample at which the reference begins."""
    place = (sim.now - sim.judge.origin) * _compiled_row_width(sim)
    rows[place] = sim.load
    place += 1
    for loop in sim.loops:
        _record_loop(sim, loop, rows, place)
        place += FIRST_OUTPUT + sim.processors
    for variable in range(len(sim.loops), len(sim.variables)):
        rows[place] = sim.variables[variable].value
        place += 1
    for slot in range(sim.processors, len(sim.in_service)):
        has_output = symptoms.runs(sim, slot) and not _is_unread(sim, slot)
        rows[place] = sim.outputs[slot].last if has_output else math.nan
        place += 1
    for trip in sim.trips:
        rows[place] = _progress(sim, trip)
        place += 1
    for shutoff in sim.shutoffs:
        rows[place] = shutoff.began if shutoff.speed < math.inf else shutoff.travel
        place += 1
    for word in range(len(sim.suspicion) // FLAGS_IN_A_WORD + 1):
        first = word * FLAGS_IN_A_WORD
        flags = 0
        for signal in range(first, min(first + FLAGS_IN_A_WORD, len(sim.suspicion))):
            if _dissents(sim, signal):
                flags |= 1 << (signal - first)
        rows[place + word] = flags


@inline
def _record_loop(sim: Record, loop: Record, rows: Array, first: int) -> None:
    writer = sim.programs[loop.first_program + loop.active]
    is_automatic = not loop.station.is_manual
    rows[first + SETPOINT] = loop.setpoint
    rows[first + PROCESS] = state.process(sim, loop)
    rows[first + COMMAND] = loop.command
    rows[first + DEMAND] = writer.demand
    rows[first + VALVE] = loop.valve.began if loop.valve.lag else loop.valve.target
    rows[first + IS_MANUAL] = 0.0 if is_automatic else 1.0
    rows[first + VOTED_READING] = loop.reading if is_automatic else math.nan
    has_read = is_automatic and symptoms.runs(sim, loop.active)
    rows[first + OWN_READING] = writer.reading if has_read else math.nan
    for processor in range(sim.processors):
        # The row shows the very output for which a unit was blamed.
        has_result = sim.in_service[processor] or _just_isolated_by(sim, processor) != NOT_ISOLATED
        is_shown = has_result and symptoms.runs(sim, processor) and is_automatic
        output = sim.programs[loop.first_program + processor].output
        rows[first + FIRST_OUTPUT + processor] = output if is_shown else math.nan


@kernel
def _is_unread(sim: Record, slot: int) -> bool:
    """Return whether a unit is a trip's own sensor that no trip has read in this sample.

    Its last output is then an old one, and would look like that of a frozen sensor.
    """
    is_a_sensor = False
    for trip in sim.trips:
        sensors = trip.sensors
        if sensors.shared_with == state.NOBODY and sensors.first <= slot < sensors.first + sensors.count:
            is_a_sensor = True
            if not (sim.is_bypassed[slot] or _had_latched(sim, trip)):
                return False
    return is_a_sensor


@kernel
def _had_latched(sim: Record, trip: Record) -> bool:
    """Return whether a trip latched before this sample, and so no longer votes."""
    for index in range(sim.log_count):
        if sim.log[index].event == Event.TRIP and sim.log[index].detail == trip.number:
            return False
    return trip.is_tripped and trip.latches


@inline
def _progress(sim: Record, trip: Record) -> int:
    if not trip.is_tripped:
        return ARMED
    return SAFE if have_valves_arrived(sim, trip) else TRIPPED


@inline
def _dissents(sim: Record, signal: int) -> bool:
    if sim.protection.is_fitted and sim.protection.first <= signal < len(sim.in_service):
        if sim.in_service[signal] and symptoms.runs(sim, signal):
            votes_to_trip = bool(sim.damage[signal].contact)
        else:  # a rack then votes to trip, and a device has no vote
            votes_to_trip = signal < sim.protection.first_device
        return (votes_to_trip or symptoms.asks_for_trip(sim, signal)) and not sim.is_bypassed[signal]
    # Isolation clears the count of suspicion, in the very sample in which the unit is voted out.
    return sim.suspicion[signal] > 0 or _just_isolated_by(sim, signal) == Method.VOTE.value


@kernel
def _just_isolated_by(sim: Record, slot: int) -> int:
    """Return the method that isolated a unit in this sample, or NOT_ISOLATED."""
    for index in range(sim.log_count):
        logged = sim.log[index]
        if logged.event == Event.DETECTED and logged.slot == slot:
            return logged.detail
    return NOT_ISOLATED


@dataclass(frozen=True)
class Recording:
    """Some samples on end, as the recorder wrote them. Each method returns a value for each sample."""

    sim: Record
    """Any state of the simulation. Only its sizes are used."""
    first_sample: int
    rows: Array
    reference: Array
    """The process of each loop in the fault-free run."""

    @staticmethod
    def width(sim: Record) -> int:
        """Return how many numbers a row of this simulation has."""
        return int(_row_width(sim))

    @property
    def samples(self) -> Array:
        """The numbers of the samples."""
        return self.first_sample + np.arange(len(self.rows))

    @property
    def load(self) -> Array:
        """The load on the plant."""
        return self.rows[:, 0]

    def of_loop(self, loop: int, signal: str) -> Array:
        """Return one of a loop's signals, by its name in `OF_A_LOOP`."""
        return self.rows[:, self._first_of(loop) + OF_A_LOOP.index(signal)]

    def command_of(self, processor: int, loop: int) -> Array:
        """Return a processor's own command to a loop, which is NaN where it gave none."""
        return self.rows[:, self._first_of(loop) + FIRST_OUTPUT + processor]

    def uncontrolled(self, variable: int) -> Array:
        """Return a variable of the plant that is no loop's process."""
        loops = len(self.sim.loops)
        return self.rows[:, self._first_of(loops) + variable - loops]

    def output_of(self, slot: int) -> Array:
        """Return the last output of a unit that is no processor, which is NaN where it has none."""
        return self.rows[:, self._first_output + slot - self.sim.processors]

    def variable(self, number: int) -> Array:
        """Return any variable of the plant."""
        return self.of_loop(number, "process") if number < len(self.sim.loops) else self.uncontrolled(number)

    def progress_of(self, trip: int) -> Array:
        """Return how far a trip has got: ARMED, TRIPPED or SAFE."""
        return self.rows[:, self._first_trip + trip]

    def travel_of(self, shutoff: int) -> Array:
        """Return the travel of a group of shutoffs."""
        return self.rows[:, self._first_trip + len(self.sim.trips) + shutoff]

    def dissents(self, signal: int) -> Array:
        """Return whether a signal dissents."""
        word, bit = divmod(int(signal), FLAGS_IN_A_WORD)
        first_word = self._first_trip + len(self.sim.trips) + len(self.sim.shutoffs)
        return self.rows[:, first_word + word].astype(np.int64) & (1 << bit) != 0

    def _first_of(self, loop: int) -> int:
        return 1 + loop * (FIRST_OUTPUT + int(self.sim.processors))

    @property
    def _first_trip(self) -> int:
        return self._first_output + len(self.sim.in_service) - int(self.sim.processors)

    @property
    def _first_output(self) -> int:
        loops = len(self.sim.loops)
        return self._first_of(loops) + len(self.sim.variables) - loops

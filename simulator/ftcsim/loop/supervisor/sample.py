"""One sample of the supervisor. The controller has computed by now, but no valve has moved."""

from ftcsim.jit.kernels import Record, inline, kernel
from ftcsim.loop.architectures.checks import longest_silence
from ftcsim.loop.state import is_shut_down
from ftcsim.loop.supervisor import detector, readmission, sensors, timers


@inline
def supervise(sim: Record) -> None:
    """Run each check that is switched on, and then advance the timers."""
    if sim.detection.detector and sim.automatic_loops:
        detector.consult(sim)
    if len(sim.timers):
        _run_timers(sim)


@kernel
def _run_timers(sim: Record) -> None:
    supervisor = sim.supervisor
    if sim.detection.flat_line and not is_shut_down(sim):
        sensors.check_flat_lines(sim)
    if supervisor.readmit_samples:
        readmission.check_isolated_units(sim)
    if longest_silence(sim):
        timers.count_silence(sim)
    if supervisor.takeover_in:
        supervisor.takeover_in -= 1

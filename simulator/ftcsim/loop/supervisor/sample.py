"""One sample of the supervisor. The controller has computed by now, but no valve has moved."""

from ftcsim.jit.kernels import Record, kernel
from ftcsim.loop.state import is_shut_down
from ftcsim.loop.supervisor import detector, readmission, sensors, timers


@kernel
def supervise(sim: Record) -> None:
    """Run each check that is switched on, and then advance the timers."""
    supervisor = sim.supervisor
    is_controlling = sim.automatic_loops > 0 and not is_shut_down(sim)
    if is_controlling and sim.detection.detector:
        detector.consult(sim)
    if is_controlling and sim.detection.flat_line:
        sensors.check_flat_lines(sim)
    if supervisor.readmit_samples:
        readmission.check_isolated_units(sim)
    if supervisor.watchdog_samples:
        timers.count_silence(sim)
    if supervisor.takeover_in:
        supervisor.takeover_in -= 1

"""The governor campaign as an fmdtools model. Its time is in samples."""

from fmdtools.define.architecture.function import FunctionArchitecture
from fmdtools.define.block.function import Function
from fmdtools.define.container.mode import Mode
from fmdtools.define.container.state import State
from fmdtools.define.flow.base import Flow
from fmdtools.sim import propagate
from fmdtools.sim.sample import FaultDomain, FaultSample

from governor_job import DERIVATIVE, FAULTS, INTEGRAL, PLANT, PROPORTIONAL, SAMPLES, VALVE


class Wires(State):
    speed: float = 0.0
    cpu0: float = 0.0
    cpu1: float = 0.0
    cpu2: float = 0.0


class Bus(Flow):
    __slots__ = ()
    container_s = Wires


class Memory(State):
    total: float = 0.0
    last: float = 0.0


class Faults(Mode):
    fault_stuck = (1e-4,)


class Cpu(Function):
    __slots__ = ("bus",)
    container_s, container_m, flow_bus = Memory, Faults, Bus

    def dynamic_behavior(self) -> None:
        error = 1.0 - self.bus.s.speed
        self.s.total += error
        command = PROPORTIONAL * error + INTEGRAL * self.s.total + DERIVATIVE * (error - self.s.last)
        self.s.last = error
        setattr(self.bus.s, self.name, 1.0 if self.m.has_fault("stuck") else command)


class Rotor(State):
    slope: float = 0.0
    bend: float = 0.0


class Turbine(Function):
    __slots__ = ("bus",)
    container_s, flow_bus = Rotor, Bus

    def dynamic_behavior(self) -> None:
        wires = self.bus.s
        valve = sorted([wires.cpu0, wires.cpu1, wires.cpu2])[1]
        wires.speed, self.s.slope, self.s.bend = (
            PLANT @ [wires.speed, self.s.slope, self.s.bend] + VALVE * valve
        ).tolist()


class Loop(FunctionArchitecture):
    __slots__ = ()
    default_sp = {"end_time": float(SAMPLES), "dt": 1.0}  # noqa: RUF012

    def init_architecture(self, **_: object) -> None:
        self.add_flow("bus", Bus)
        for number in range(3):
            self.add_fxn(f"cpu{number}", Cpu, "bus")
        self.add_fxn("turbine", Turbine, "bus")

    def classify(self, **_: object) -> dict[str, float]:
        return {"final": self.flows["bus"].s.speed}


def with_fmdtools(trials: int) -> float:
    domain = FaultDomain(model := Loop(track={"flows": {"bus": {"s": "speed"}}}))
    domain.add_all()
    faults = FaultSample(domain)
    faults.add_fault_times(sorted({float(sample) for _, sample in FAULTS}))
    assert len(faults.scenarios()) == trials
    results, _ = propagate.fault_sample(model, faults, staged=True, showprogress=False)  # its quicker mode
    return [value for key, value in results.items() if key.endswith(".final")][-1]

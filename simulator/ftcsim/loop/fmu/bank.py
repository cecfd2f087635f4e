"""All the FMU instances of one simulation. Compiled code reaches each through a numbered *port*."""

from collections.abc import Mapping
from dataclasses import replace

from ftcsim.errors import InputError, Problem
from ftcsim.jit.kernels import blank
from ftcsim.jit.native.fmu_stepper import PORT
from ftcsim.loop.fmu.archive import Archive
from ftcsim.loop.fmu.instance import Instance, State, Wiring
from ftcsim.loop.fmu.messages import once_each

PLANT_PORT = 0


def port_of(program: int) -> int:
    """Return the port of the instance that runs a program's law."""
    return 1 + program


class Bank:
    """An instance for each wiring, by port. The FMU that is `halved` takes steps of half the size."""

    def __init__(self, wirings: Mapping[int, Wiring], halved: Archive | None = None) -> None:
        self.ports = blank(PORT, max(wirings, default=0) + 1)
        self.address = self.ports.ctypes.data if wirings else 0
        self.instances: dict[int, Instance] = {}
        for port, wiring in wirings.items():
            if wiring.archive == halved:
                wiring = replace(wiring, timing=wiring.timing.halved())
            self.instances[port] = Instance(wiring, self.ports[port:])

    @property
    def has_stopped(self) -> bool:
        """Whether any instance has stopped."""
        return any(instance.has_stopped for instance in self.instances.values())

    def restart(self) -> None:
        """Take every instance back to its start values."""
        for instance in self.instances.values():
            instance.restart()

    def check(self, when: str) -> None:
        """Raise an `InputError` if any instance has stopped. `when` is for its message."""
        for instance in self.instances.values():
            instance.check(when)

    def warnings(self) -> list[str]:
        """Return what a user should know of how the instances have fared, each thing once."""
        return once_each(*(instance.warnings() for instance in self.instances.values()))

    def save(self) -> list[State]:
        """Return the state of each instance, for `load`."""
        return [instance.save() for instance in self.instances.values()]

    def load(self, states: list[State]) -> None:
        """Give each instance a state that `save` returned, here or in a bank with the same wirings."""
        for instance, state in zip(self.instances.values(), states, strict=True):
            instance.load(state)

    def copy(self, target: int, source: int) -> None:
        """Give the instance at one port the state of that at another, if it has one."""
        if target in self.instances:
            need_copies([self.instances[source].wiring.archive], "a processor takes another's state")
            self.instances[target].load(self.instances[source].save())


def need_copies(archives: list[Archive], reason: str) -> None:
    """Refuse any of these FMUs that cannot save its state, giving the reason why it would have to."""
    for archive in archives:
        if not archive.description.can_copy_state:
            message = (
                f"cannot save its state, and {reason}. Export it with canGetAndSetFMUstate and "
                "canSerializeFMUstate. Only a run or a campaign that copies no state needs neither"
            )
            raise InputError(Problem(message, archive.name))

"""All the FMU instances of one sim: the plant's at port 0, and each program's after it."""

from collections.abc import Mapping

from ftcsim.errors import InputError, Problem
from ftcsim.jit.kernels import blank
from ftcsim.jit.native.fmu_stepper import PORT
from ftcsim.loop.fmu.archive import Archive
from ftcsim.loop.fmu.instance import Instance, State, Wiring


class Bank:
    def __init__(
        self, wirings: Mapping[int, Wiring], sample_time: float, halved: Archive | None = None
    ) -> None:
        """An FMU that is `halved` takes two steps in each sample."""
        self.ports = blank(PORT, max(wirings, default=0) + 1)
        self.address = self.ports.ctypes.data if wirings else 0
        self.instances = {
            number: Instance(wiring, self.ports[number], sample_time, 1 + (wiring.archive == halved))
            for number, wiring in wirings.items()
        }

    def restart(self) -> None:
        for instance in self.instances.values():
            instance.restart()

    def check(self, when: str) -> None:
        for instance in self.instances.values():
            instance.check(when)

    def save(self) -> list[State | None]:
        return [instance.save() for instance in self.instances.values()]

    def load(self, states: list[State | None]) -> None:
        for instance, state in zip(self.instances.values(), states, strict=True):
            instance.load(state)

    def copy(self, target: int, source: int) -> None:
        if target in self.instances:
            need_copies([self.instances[source].wiring.archive], "a processor takes another's state")
            self.instances[target].load(self.instances[source].save())


def need_copies(archives: list[Archive], reason: str) -> None:
    for archive in archives:
        if not archive.can_copy_state:
            message = (
                f"cannot save its state, and {reason}. Export it with canGetAndSetFMUstate and "
                "canSerializeFMUstate; runs and campaigns need neither"
            )
            raise InputError(Problem(message, archive.name))

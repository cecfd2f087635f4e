"""The ways in which the units of a group fail: each one alone, and several at once by a common cause.

This is a model's group, turned into faults that can be injected. A 1oo2 pair with du = 1,000 FIT and a beta
of 0.1 has three: each unit at 900 FIT, and both at 100 FIT. With a partial test that finds 60% of them, each
of the three divides again, into those that it finds and those that only the full test does.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from ftcsim.loop.architectures.hardware import Hardware, Target
from ftcsim.spec.model.group import Fault, Group

DETECTED = (Fault.DETECTED, Fault.SAFE_DETECTED)
KIND_NAMES: dict[int, str] = {Fault.DETECTED: "dd", Fault.SAFE_DETECTED: "sd", Fault.SAFE_LATENT: "su"}


class Failure(NamedTuple):
    """One way in which some units fail."""

    target: Target
    rate: float
    """For each hour."""
    fault: int = Fault.LATENT
    """As a model sorts it: dangerous or safe, and which tests find it."""
    spared: frozenset[int] = frozenset()
    """The slots within the target that it passes over."""
    diagnosed: frozenset[int] = frozenset()
    """The slots that detect it, where the others do not."""

    @property
    def kind_name(self) -> str:
        """What a certificate calls it."""
        return KIND_NAMES.get(self.fault, "du")


def own_failures(group: Group, number: int, unit: Target) -> Iterator[Failure]:
    """Yield the failures that strike the unit with this number alone."""
    for fault, rate in enumerate(group.units[number].in_service):
        if rate > 0:
            yield Failure(unit, rate, fault)


def common_failures(group: Group, hardware: Hardware) -> Iterator[Failure]:
    """Yield the failures that strike several units of a group at once."""
    units = hardware.named(group.name)
    for shock in group.shocks:
        faults = {unit.slots.start: fault for unit, fault in zip(units, shock.faults, strict=True)}
        struck = [unit for unit in units if faults[unit.slots.start] != Fault.NONE]
        if len(struck) == 1:
            yield Failure(struck[0], shock.rate, max(faults.values()))
        else:
            name = group.name if len(struck) == len(units) else "+".join(unit.name for unit in struck)
            yield _common(replace(hardware.targets[group.name], name=name), shock.rate, faults)


def _common(target: Target, rate: float, faults: Mapping[int, int]) -> Failure:
    worst = max(faults.values())
    spared = frozenset(slot for slot, fault in faults.items() if fault == Fault.NONE)
    diagnosed = frozenset(slot for slot, fault in faults.items() if fault in DETECTED and fault != worst)
    return Failure(target, rate, worst, spared, diagnosed)

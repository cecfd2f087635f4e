"""The faults that the live page offers for each unit, each with a size that is large enough to show."""

from collections.abc import Iterator
from typing import TypedDict

from ftcsim.jit.kernels import blank
from ftcsim.loop.architectures.hardware import Target
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.faults.kinds import Kind
from ftcsim.loop.faults.sizes import Sizing
from ftcsim.loop.scenario.tables.trip_tables import SOLVER
from ftcsim.loop.state import FAULT
from ftcsim.report.stories import kind_words
from ftcsim.report.wording import words

OFFSET_SHARE = 0.2  # of the signal's span
FACTOR = 1.2
DELAY_SAMPLES = 20
BIT = 52  # the lowest of the exponent, so that the value is doubled or halved
INITIALS = {"alu": "ALU", "rom": "ROM"}


class Choice(TypedDict):
    """A fault that one click injects."""

    kind: str
    label: str
    size: float | None
    size_label: str
    """What the size means. It is empty where the presenter cannot change it."""


class Menu(TypedDict):
    """What can be done to the units of one controller."""

    targets: dict[str, list[str]]
    """For each unit, the targets that strike it: itself, its whole group, and any common mode."""
    choices: dict[str, list[Choice]]
    """By target."""


def menu(blueprint: Blueprint) -> Menu:
    """Return the menu of a scenario's hardware."""
    hardware = blueprint.hardware
    targets = {}
    for name, unit in hardware.units.items():
        wider = [each for each in hardware.targets.values() if len(each.slots) > 1]
        targets[name] = [name, *(each.name for each in wider if unit.slots.start in each.slots)]
    choices = {
        name: [choice for kind in _in_order(target) for choice in _choices(blueprint, target, kind)]
        for name, target in hardware.targets.items()
    }
    return Menu(targets=targets, choices=choices)


def size_as_keys(kind: Kind | None, size: float) -> dict[str, object]:
    """Return the key of [[faults]] that gives a kind of fault this size."""
    sizing = kind.sizing if kind else None
    if sizing == Sizing.RATE:
        return {"rate": f"{size!r}/s"}
    if sizing == Sizing.DELAY:
        return {"delay": f"{size!r} s"}
    if sizing == Sizing.BIT:
        return {"bit": int(size) if size.is_integer() else size}
    return {"value": size}


def _in_order(target: Target) -> list[Kind]:
    """Return a target's kinds of fault, with those of its components last, as they all look alike."""
    return sorted(target.kinds.values(), key=lambda kind: kind.is_tested)


def _choices(blueprint: Blueprint, target: Target, kind: Kind) -> Iterator[Choice]:
    def choice(label: str = "", size: float | None = None, size_label: str = "") -> Choice:
        rounded = None if size is None else float(f"{size:.4g}")
        return Choice(
            kind=kind.name,
            label=label or kind_words(kind.name),
            size=rounded,
            size_label=size_label,
        )

    signal = blank(FAULT)[0]
    blueprint.aim(signal, target, kind)
    scenario = blueprint.scenario
    if kind.sizing == Sizing.FUNCTION:
        return  # The page runs no code.
    if kind.is_tested:
        yield choice(f"{INITIALS.get(kind.name, words(kind.name))} fault")
    elif kind.sizing == Sizing.OFFSET:
        yield choice(size=OFFSET_SHARE * signal.span, size_label="by")
    elif kind.sizing == Sizing.RATE:
        yield choice(size=signal.span / scenario.duration, size_label="per s")
    elif kind.sizing == Sizing.FACTOR:
        yield choice(size=FACTOR, size_label="times")
    elif kind.sizing == Sizing.DELAY:
        yield choice(size=DELAY_SAMPLES * scenario.sample_time, size_label="seconds")
    elif kind.sizing == Sizing.BIT:
        yield choice(size=BIT, size_label="bit")
    elif kind.sizing in (Sizing.LEVEL, Sizing.EITHER_END):
        yield choice(size=signal.low + signal.span, size_label="at")
        yield choice(f"{words(kind.name)} as it is")
    elif kind.sizing == Sizing.CONTACT and target.group.role in ("rack", SOLVER):
        yield choice(f"{words(kind.name)}, never trips", size=0)
        yield choice(f"{words(kind.name)}, always trips", size=1)
    else:
        yield choice()

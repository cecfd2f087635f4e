"""The events that lead out of a chain's state."""

from collections.abc import Mapping
from enum import IntEnum, auto
from typing import NamedTuple

from ftcsim.loop.drivers.chain.states import Detail, State, UpState


class TriggerKind(IntEnum):
    """The kinds of event."""

    FAULT = auto()
    DEMAND = auto()
    REPAIR = auto()
    TEST = auto()
    RESTART = auto()


class Trigger(NamedTuple):
    """An event, as the chain tells it from the others."""

    kind: TriggerKind
    name: str = ""
    """Of the unit, the key of `rates`, the demand or the test."""


RESTART = Trigger(TriggerKind.RESTART)


class Cell(NamedTuple):
    """One event in one state. Where it leads is what the chain measures."""

    state: State
    trigger: Trigger


class Variant(NamedTuple):
    """One of the ways in which an event can come."""

    fault_kind: str = ""
    """Only in full health are faults split by their kind."""
    during: str = ""
    """The name of a demand that is still disturbing the loop."""


class Stratum(NamedTuple):
    """A part of a cell that gets plays of its own, so that it is not missed if it is rare."""

    cell: Cell
    variant: Variant = Variant()


def cell_of(state: State, trigger: Trigger, rate_keys: Mapping[str, str]) -> Cell:
    """A state that names no units has one event for all its repairs, and one for each key of `rates`."""
    if isinstance(state, UpState) and state.detail != Detail.UNITS:
        if trigger.kind == TriggerKind.REPAIR:
            return Cell(state, Trigger(TriggerKind.REPAIR))
        if trigger.kind == TriggerKind.FAULT:
            return Cell(state, Trigger(TriggerKind.FAULT, rate_keys[trigger.name]))
    return Cell(state, trigger)

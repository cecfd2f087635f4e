"""The words for what happens in a closed-loop run."""

from enum import IntEnum


class Outcome(IntEnum):
    NOMINAL = 0
    RECOVERED = 1
    LATENT = 2
    FAIL_SAFE = 3
    SPURIOUS_TRIP = 4
    UNSAFE = 5


class Event(IntEnum):
    FAULT = 0
    CLEARED = 1
    DETECTED = 2
    SWITCHOVER = 3
    MANUAL = 4
    BYPASS = 5
    TRIP = 6
    REPAIRED = 7
    DEVIATION = 8
    MISSED_DEMAND = 9


class Method(IntEnum):
    SELF_TEST = 0
    COMPARISON = 1
    EXCEPTION = 2
    WATCHDOG = 3
    AD_TIMEOUT = 4
    LOOPBACK = 5
    HEARTBEAT = 6
    VOTE = 7
    VALIDITY = 8


OUTCOMES = [each.name.lower() for each in Outcome]
EVENTS = [each.name.lower() for each in Event]
METHODS = [each.name.lower() for each in Method]

MEANINGS = {
    "nominal": "No fault was injected",
    "recovered": "Detected and isolated; still in automatic control, inside the allowed deviation",
    "latent": "Undetected, with the process inside the allowed deviation",
    "fail_safe": "Went to manual, or tripped on a true demand",
    "spurious_trip": "Tripped with no demand",
    "unsafe": "Left the allowed deviation in automatic control, or missed a demand",
}

"""The words for what happens in a closed-loop run."""

from enum import IntEnum


class Outcome(IntEnum):
    NOMINAL = 0
    RECOVERED = 1
    LATENT = 2
    FAIL_SAFE = 3
    SPURIOUS_TRIP = 4
    UNSAFE = 5


class OutageKind(IntEnum):
    """Why a plant went down. The first that holds counts. The first four are the unsafe ones."""

    HAZARD = 0
    FAILED_ON_DEMAND = 1
    DEVIATION = 2
    UNDECIDED = 3
    SAFE_TRIP = 4
    SPURIOUS_TRIP = 5
    MANUAL = 6
    NONE = 7  # at most a trip that does not latch has met a demand, so the plant stays up

    @property
    def is_unsafe(self) -> bool:
        """Whether an outage of this kind counts against safety."""
        return self <= OutageKind.UNDECIDED


class Response(IntEnum):
    """What the protection did about a demand on it."""

    NO_DEMAND = 0
    MET = 1
    FAILED = 2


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
    HAZARD = 10
    OPERATOR = 11
    AUTO = 12
    FAILED_TRIP = 13
    UNDECIDED = 14
    READMITTED = 15
    TWO_PRIMARIES = 16
    ONE_PRIMARY = 17
    RESET = 18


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
    POSITION_FEEDBACK = 9
    FLAT_LINE = 10
    DETECTOR = 11


OUTCOMES = [each.name.lower() for each in Outcome]
EVENTS = [each.name.lower() for each in Event]
METHODS = [each.name.lower() for each in Method]

OUTAGE_KINDS = tuple(each.name.lower() for each in OutageKind if each != OutageKind.NONE)
UNSAFE_CAUSES = OUTAGE_KINDS[: OutageKind.SAFE_TRIP]

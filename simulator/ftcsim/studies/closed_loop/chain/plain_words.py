"""A measured chain's states in service as a report tells them. A model file has the short `labels`."""

from ftcsim.loop.drivers.chain.states import HEALTHY, MOST_COUNTED, Ailing, Detail, State, Status, UpState
from ftcsim.spec.plurals import listed
from ftcsim.studies.closed_loop.chain.labels import failure_words, state_label

PREDICATES = {  # of one unit, and of several
    Status.HIDDEN: ("has a hidden fault", "have hidden faults"),
    Status.HIDDEN_PAST_A_DEMAND: ("hides a fault that a demand missed", "hide faults that a demand missed"),
    Status.FOUND_BY_TEST: ("has failed a test", "have failed a test"),
    Status.OUT: ("is out of service", "are out of service"),
}
NUMBERS = {1: "one", 2: "two", 3: "three", 4: "four"}


def state_words(state: State) -> str:
    """Return words of its own, as in "one unit has a hidden fault, and one is out of service"."""
    if not isinstance(state, UpState) or state == HEALTHY:
        return state_label(state)
    if state.detail == Detail.UNITS:
        clauses = _of_named_units(state)
    else:
        clauses = [_clause(each, state.detail, is_first=not place) for place, each in enumerate(state.ailing)]
    if state.has_trace:
        whose = "a unit's" if state.detail == Detail.UNITS else "some unit's"
        clauses.append(f"a past fault has left {whose} state wrong")
    if not clauses:
        return "no unit is faulty" if state.detail == Detail.COUNTS else "healthy, after a switchover"
    *others, last = clauses
    return f"{', '.join(others)}, and {last}" if others else last


def _of_named_units(state: UpState) -> list[str]:
    """Return a clause for the units with each status, and one for those that have taken over."""
    clauses = []
    for status, (of_one, of_several) in PREDICATES.items():
        alike = [each for each in state.ailing if each.status == status]
        if names := [_unit_words(each) for each in alike]:
            clauses.append(f"{listed(names)} {of_one if len(names) == 1 else of_several}")
    if state.took_over:
        clauses.append(f"{listed(state.took_over)} {'is' if len(state.took_over) == 1 else 'are'} in control")
    return clauses


def _unit_words(unit: Ailing) -> str:
    return unit.name + (failure_words(unit.failure) if unit.number == 1 else " (struck twice)")


def _clause(ailing: Ailing, detail: Detail, is_first: bool) -> str:
    of_one, of_several = PREDICATES[ailing.status]
    subject = [NUMBERS.get(ailing.number, str(ailing.number))]
    if detail == Detail.COUNTS and ailing.status.is_hidden and ailing.number == MOST_COUNTED:
        subject.append("or more")
    if detail == Detail.GROUPS:
        subject.append(ailing.name)
    if detail == Detail.GROUPS or is_first:
        subject.append("unit" if ailing.number == 1 else "units")
    if ailing.is_in_control:
        subject.append("in control")
    return " ".join([*subject, of_one if ailing.number == 1 else of_several]) + failure_words(ailing.failure)

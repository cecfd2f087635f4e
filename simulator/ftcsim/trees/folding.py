"""A tree's logic, less all that its constants decide.

A branch behind a switch that is off adds nothing to the top event, but can make its diagram too big to
build. So constants are first carried up through the gates. Events and gates keep their numbers.
"""

from collections.abc import Mapping

from ftcsim.spec.model.tree import Gate, Logic

ALWAYS = Gate("atleast", (), least=0)
NEVER = Gate("atleast", (), least=1)


def folded(logic: Logic, flags: Mapping[int, bool]) -> Logic:
    """Return the logic with no use of a house event, or of the events that `flags` gives a value."""
    if not flags and all(gate.terms for gate in logic.gates):
        return logic
    known = {~event: occurs for event, occurs in flags.items()}  # by term
    gates = []
    for number, gate in enumerate(logic.gates):
        simpler = _without_known_terms(gate, known)
        if not simpler.terms:
            known[number] = simpler == ALWAYS
        gates.append(simpler)
    return Logic(logic.events, _without_unreached(gates))


def _without_known_terms(gate: Gate, known: Mapping[int, bool]) -> Gate:
    terms = tuple(term for term in gate.terms if term not in known)
    holding = sum(known.get(term, False) for term in gate.terms)
    if gate.kind == "atleast":
        least = gate.least - holding
        if least <= 0:
            return ALWAYS
        return Gate("atleast", terms, least) if least <= len(terms) else NEVER
    is_negated = (gate.kind == "not") != (holding % 2 == 1)
    if not terms:
        return ALWAYS if is_negated else NEVER
    if is_negated:
        return Gate("not", terms)
    return Gate("xor", terms) if len(terms) > 1 else Gate("atleast", terms, least=1)


def _without_unreached(gates: list[Gate]) -> tuple[Gate, ...]:
    """Empty each gate that the top event no longer depends on."""
    reached = {len(gates) - 1}
    for number in reversed(range(len(gates))):
        if number in reached:
            reached.update(gates[number].terms)
    return tuple(gate if number in reached else NEVER for number, gate in enumerate(gates))

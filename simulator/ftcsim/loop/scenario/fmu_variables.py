"""The variables of an FMU that a scenario names: in expressions, and for their start values."""

import re
from collections.abc import Mapping

from ftcsim.errors import InputError
from ftcsim.jit.native.fmu_stepper import Terminal
from ftcsim.loop.fmu.archive import Archive
from ftcsim.loop.fmu.description import Variable
from ftcsim.loop.scenario.tables.equations import Expression, names_in, parse, substituted
from ftcsim.spec.reading.fields import Scope

SETTABLE = ("parameter", "input", "local", "output")  # the causalities that can have a start value
PART = r"[^\W\d]\w*(?:\[[0-9, ]+\])?"
NAME = re.compile(rf"(?<![\w.])(?:der\([^()]+\)|{PART}(?:\.{PART})*)")  # such as tank[2].level


def read_signal(text: str, archive: Archive, causalities: tuple[str, ...], scope: Scope) -> Expression:
    """Return a signal as an expression of an FMU's variables, which must have these causalities."""
    variables = archive.description.variables
    signal = text if text in variables else _parse(text, variables, scope)
    names = list(names_in(signal))
    if not names:
        raise InputError(f"'{text}' has no variable of {archive.name} in it; name one")
    for name in names:
        archive.variable(name, *causalities).terminal()
    return signal


def _parse(text: str, variables: Mapping[str, Variable], scope: Scope) -> Expression:
    """Parse an expression. The grammar has only plain names, so each other one gets a stand-in meanwhile."""
    real_names: dict[str, str] = {}  # by their stand-ins

    def stand_in(match: re.Match[str]) -> str:
        name = match[0]
        if name in variables and name in scope.parameters:
            raise InputError(f"'{name}' is both a parameter and a variable of the FMU; rename the parameter")
        if name.isidentifier():
            return name
        plain = re.sub(r"\W", "_", name)
        while plain in text or plain in scope.parameters or real_names.setdefault(plain, name) != name:
            plain += "_"
        return plain

    return substituted(parse(NAME.sub(stand_in, text), scope), real_names)


def settable(name: str, archive: Archive) -> Variable:
    """Return a variable that may be given a start value, or refuse one whose value would be lost."""
    variables = archive.description.variables
    variable = variables.get(name)
    if variable is None or variable.causality != "calculatedParameter":
        variable = archive.variable(name, *SETTABLE)
    if variable.initial in ("exact", "approx"):
        return variable
    if variable.initial == "constant":
        raise InputError(f"'{name}' is a constant of {archive.name}; export it as a parameter")
    fix = "set a parameter or a state that it follows from"
    for other in variables.values():
        if other.initial == "exact" and (other.reference, other.type) == (variable.reference, variable.type):
            fix = f"set '{other.name}', which is the same variable"
    raise InputError(f"'{name}' is calculated by {archive.name}, so a start value would be lost; {fix}")


def check_fits(terminal: Terminal, value: float) -> None:
    """Refuse a value that a variable's type cannot hold."""
    kind = terminal.type
    if kind.nearest(value) == value:
        return
    low, high = kind.limits
    if kind.is_boolean:
        wanted = "true or false"
    else:
        wanted = f"a {'' if kind.is_real else 'whole '}number from {low:.10g} to {high:.10g}"
    raise InputError(f"'{terminal.name}' is of the type {kind.name}, and cannot be {value:g}; give {wanted}")

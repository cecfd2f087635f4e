"""What an FMU's modelDescription.xml says, of the parts that a loop uses.

Exporters often break the standard's schema somewhere, in a variable or a section that no loop touches. So
nothing is validated as a whole. A variable is kept as it was written, and checked when a scenario names it.
"""

import codecs
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ftcsim.errors import InputError
from ftcsim.jit.native.fmu_stepper import Terminal, ValueType

VALUE_TYPES = {  # by the version of FMI, and then by the name that a description gives them
    2: {
        "Real": ValueType("Real", "float64"),
        "Integer": ValueType("Integer", "int32"),
        "Enumeration": ValueType("Integer", "int32"),
        "Boolean": ValueType("Boolean", "int32"),
    },
    3: {
        **{name: ValueType(name, name.lower()) for name in ("Float32", "Float64")},
        **{f"Int{bits}": ValueType(f"Int{bits}", f"int{bits}") for bits in (8, 16, 32, 64)},
        **{f"UInt{bits}": ValueType(f"UInt{bits}", f"uint{bits}") for bits in (8, 16, 32, 64)},
        "Enumeration": ValueType("Int64", "int64"),
        "Boolean": ValueType("Boolean", "uint8"),
    },
}
TRUTHS = {"true": 1.0, "false": 0.0}


class Variable(NamedTuple):
    """A variable, as the description gives it, and with the standard's defaults."""

    name: str
    reference: str  # its value reference
    type: ValueType | None  # None for an array, a string, and all else that is no single number
    causality: str  # such as input, output or parameter
    initial: str  # exact, approx, calculated, or else constant
    start: str
    unit: str

    def terminal(self) -> Terminal:
        """Return what it takes to set or get the variable, or raise an `InputError` if that cannot be."""
        if self.type is None:
            raise InputError(f"'{self.name}' is not a single number or Boolean; export it as one")
        if not re.fullmatch("[0-9]{1,10}", self.reference) or int(self.reference) >= 2**32:
            raise InputError(f"'{self.name}' has no valid valueReference; export the FMU again")
        return Terminal(self.name, int(self.reference), self.type)

    def start_value(self) -> float:
        """Return its own start value, or 0 if it has none."""
        value = TRUTHS.get(self.start.lower(), number(self.start or "0"))
        if not math.isfinite(value):
            raise InputError(f"'{self.name}' starts at '{self.start}', which is no number; give it a start")
        return value


@dataclass(frozen=True)
class Description:
    """An FMU's interface for co-simulation."""

    version: int  # of FMI: 2 or 3
    token: str  # its GUID, which FMI 3 calls the instantiation token
    identifier: str  # the name of its library
    variables: Mapping[str, Variable]
    can_copy_state: bool
    can_vary_step: bool
    is_once_per_process: bool
    inner_step: str  # the fixedInternalStepSize of FMI 3
    experiment: Mapping[str, str]  # the attributes of its DefaultExperiment
    log_categories: frozenset[str]


def read_description(content: bytes) -> Description:
    """Return the description in a modelDescription.xml. An `InputError` continues a sentence on the FMU."""
    root = _parse(content)
    stated = root.get("fmiVersion", "").strip()
    if stated.startswith("1."):
        raise InputError("is for FMI 1; export it for FMI 2 or 3")
    if not stated.startswith(("2.", "3.")):
        raise InputError(f"is not a valid FMU (its fmiVersion is '{stated[:20]}'); export it for FMI 2 or 3")
    version = int(stated[0])

    interface = root.find("{*}CoSimulation")
    if interface is None:
        other = "Model Exchange" if root.find("{*}ScheduledExecution") is None else "Scheduled Execution"
        raise InputError(f"is for {other}, and has no solver; export it for co-simulation")
    abilities = {key.lower() for key, value in interface.items() if value.strip().lower() in ("true", "1")}
    experiment = root.find("{*}DefaultExperiment")
    return Description(
        version=version,
        token=root.get("guid" if version == 2 else "instantiationToken", ""),
        identifier=interface.get("modelIdentifier", "").strip(),
        variables=_by_name(_variables(root, version)),
        can_copy_state={"cangetandsetfmustate", "canserializefmustate"} <= abilities,
        can_vary_step="canhandlevariablecommunicationstepsize" in abilities,
        is_once_per_process="canbeinstantiatedonlyonceperprocess" in abilities,
        inner_step=interface.get("fixedInternalStepSize", ""),
        experiment={} if experiment is None else dict(experiment.attrib),
        log_categories=frozenset(each.get("name", "") for each in root.iterfind("{*}LogCategories/*")),
    )


def number(text: str) -> float:
    """Return the number in an attribute, or NaN if there is none."""
    try:
        return float(text)
    except ValueError:
        return math.nan


def _parse(content: bytes) -> Element:
    """Return the root of the XML. A byte that does not fit its encoding, as in some comment, is let pass."""
    with suppress(ElementTree.ParseError, ValueError, LookupError):
        return ElementTree.fromstring(content)
    try:
        return ElementTree.fromstring(_decoded(content).lstrip("\ufeff \t\r\n"))
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"is not a valid FMU (modelDescription.xml: {error}); export it again") from None


def _decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", content, re.IGNORECASE)
    if declared:
        with suppress(LookupError, UnicodeError):
            return content.decode(declared[1].decode(), errors="replace")
    return content.decode(errors="replace")


def _variables(root: Element, version: int) -> Iterator[Variable]:
    """Yield each variable, and after it the aliases that FMI 3 lists within it."""
    units_of_types = {
        each.get("name"): _typed_part(each, version).get("unit", "")
        for each in root.iterfind("{*}TypeDefinitions/*")
    }
    for element in root.iterfind("{*}ModelVariables/*"):
        typed = _typed_part(element, version)
        is_array = element.find("{*}Dimension") is not None
        causality = element.get("causality", "local")
        variable = Variable(
            name=element.get("name", ""),
            reference=element.get("valueReference", "").strip(),
            type=None if is_array else VALUE_TYPES[version].get(_tag(typed)),
            causality=causality,
            initial=_initial(element, causality),
            start=typed.get("start", "").strip(),
            unit=typed.get("unit") or units_of_types.get(typed.get("declaredType", ""), ""),
        )
        yield variable
        for alias in element.iterfind("{*}Alias"):
            yield variable._replace(name=alias.get("name", ""))


def _by_name(variables: Iterator[Variable]) -> dict[str, Variable]:
    """Return the variables that have a name. One whose name another has too is left with no reference."""
    found: dict[str, Variable] = {}
    for variable in variables:
        earlier = found.setdefault(variable.name, variable)
        if (earlier.reference, earlier.type) != (variable.reference, variable.type):
            found[variable.name] = earlier._replace(reference="")
    found.pop("", None)
    return found


def _typed_part(element: Element, version: int) -> Element:
    """Return the element that has a variable's type as its tag. In FMI 2 that is an inner one."""
    if version == 3:
        return element
    return next((child for child in element if _tag(child) != "Annotations"), element)


def _initial(element: Element, causality: str) -> str:
    if element.get("variability") == "constant":
        return "constant"
    if causality in ("input", "parameter"):
        return "exact"
    return element.get("initial", "calculated")


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]

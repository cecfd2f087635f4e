"""Whether an FMU and a scenario mean the same unit. They spell it differently: "degC" and "°C"."""

import re
import unicodedata

SYNONYMS = {
    "°C": ("degc", "°c", "oc", "celsius", "degreecelsius", "degreescelsius", "c"),
    "°F": ("degf", "°f", "fahrenheit"),
    "K": ("k", "kelvin", "degk", "°k"),
    "°": ("deg", "degree", "degrees"),
    "%": ("percent",),
    "rpm": ("rpm", "1/min", "rev/min", "r/min", "min-1"),
    "pu": ("1", "pu", "-"),
}
USUAL = {spelling: unit for unit, spellings in SYNONYMS.items() for spelling in spellings}
CONVERSIONS = {  # what follows a value in the first unit, to give it in the second
    ("K", "°C"): " - 273.15",
    ("°C", "K"): " + 273.15",
    ("Pa", "kPa"): " / 1e3",
    ("Pa", "bar"): " / 1e5",
    ("Pa", "MPa"): " / 1e6",
    ("rad/s", "rpm"): " * 9.549297",
    ("pu", "%"): " * 100",
}


def differ(one: str, other: str) -> bool:
    """Return whether both units are given, and are not the same."""
    return bool(one.strip() and other.strip()) and _usual(one) != _usual(other)


def conversion(name: str, source: str, target: str) -> str | None:
    """Return the expression that takes a variable from one unit to another, if the pair is a common one."""
    arithmetic = CONVERSIONS.get((_usual(source), _usual(target)))
    return name + arithmetic if arithmetic else None


def _usual(unit: str) -> str:
    """Return a unit in one spelling. Letter case counts where it can, for mW is not MW."""
    bare = re.sub(r"[\s.*·⋅^_]", "", unicodedata.normalize("NFKC", unit)).replace("−", "-")
    return USUAL.get(bare.lower(), re.sub(r"\b(m?)l\b", r"\1L", bare))

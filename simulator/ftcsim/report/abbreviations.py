"""What each abbreviation stands for, and which of them a text uses."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import NamedTuple

from ftcsim.report.page import Page, Table


class Abbreviation(NamedTuple):
    """A short form. A unit's code is one too, as "mlc" is in "mlc.A"."""

    short: str
    meaning: str
    spellings: str = ""
    """A regular expression for the ways in which it is written, if `short` is not the only one."""

    def is_in(self, text: str) -> bool:
        """Return whether a text has this as a word of its own, or as a part of a name such as pfh_per_h."""
        return bool(re.search(rf"(?<![A-Za-z0-9])({self.spellings or self.short})(?![A-Za-z])", text))


ABBREVIATIONS = (
    Abbreviation("1oo2, 2oo3", "one out of two, two out of three, and so on", r"\d+oo\d+"),
    Abbreviation("A/D", "analogue-to-digital converter", "A/D|ad_fault|ad_timeout|ad fault"),
    Abbreviation("AIC", "Akaike's information criterion, lower for a better fit"),
    Abbreviation("ALU", "arithmetic and logic unit", "ALU|alu"),
    Abbreviation("A/M", "auto/manual station, which hands the valve to the operator"),
    Abbreviation("BP", "bistable processor, one channel of a protection system", "BPs?|bp"),
    Abbreviation("Cc", "coverage by comparison"),
    Abbreviation("CCF", "common-cause failure", "CCF|ccf"),
    Abbreviation("Cd", "coverage by self-diagnosis"),
    Abbreviation("CPU", "processor (central processing unit)", "CPUs?|cpu"),
    Abbreviation("D/A", "digital-to-analogue converter", "D/A|da_fault|da fault"),
    Abbreviation("DD", "dangerous and detected", "DD|dd"),
    Abbreviation("DU", "dangerous and undetected", "DU|du"),
    Abbreviation("FIT", "failures in 1e9 hours"),
    Abbreviation("FMEA", "failure modes and effects analysis"),
    Abbreviation("FMI", "Functional Mock-up Interface, a standard for simulation models"),
    Abbreviation("FMU", "Functional Mock-up Unit, a model from another tool", "FMUs?|fmu"),
    Abbreviation("IEC", "International Electrotechnical Commission"),
    Abbreviation("I/O", "input/output", r"I/O|io\d*\.[A-Z]"),
    Abbreviation("LCL", "local coincidence logic, a rack that votes on a trip", "LCLs?|lcl"),
    Abbreviation("LT", "the usual tag of a level transmitter", "LT|lt"),
    Abbreviation("MDS", "megawatt demand setter"),
    Abbreviation("MGL", "multiple Greek letters, a model of common-cause failure"),
    Abbreviation("MLC", "multi-loop controller, a processor", "MLCs?|mlc"),
    Abbreviation("MTTF", "mean time to failure", "MTTF|mttf"),
    Abbreviation("MTTR", "mean time to repair", "MTTR|mttr"),
    Abbreviation("NaN", "not a number"),
    Abbreviation("PFD", "probability of failure on demand"),
    Abbreviation("PFDavg", "average probability of failure on demand", "PFDavg|pfdavg"),
    Abbreviation("PFH", "average frequency of dangerous failure, per hour", "PFH|pfh"),
    Abbreviation("PI", "proportional-integral control"),
    Abbreviation("PID", "proportional-integral-derivative control", "PID|pid"),
    Abbreviation("PSA", "probabilistic safety assessment"),
    Abbreviation("PSV", "the usual tag of a pressure safety (relief) valve", "PSV|psv"),
    Abbreviation("PT", "the usual tag of a pressure transmitter", "PT|pt"),
    Abbreviation("RAW", "risk achievement worth"),
    Abbreviation("RBD", "reliability block diagram"),
    Abbreviation("ROM", "read-only memory", "ROM|rom"),
    Abbreviation("RRF", "risk reduction factor"),
    Abbreviation("RRW", "risk reduction worth"),
    Abbreviation("SD", "safe and detected", "SD|sd"),
    Abbreviation("SIB", "signal interface board, for input and output", "SIBs?|sib"),
    Abbreviation("SIL", "safety integrity level"),
    Abbreviation("STB", "termination board, which connects a controller to the field", "STB|stb"),
    Abbreviation("SU", "safe and undetected", "SU|su"),
    Abbreviation("TMR", "triple modular redundancy", "TMR|tmr"),
    Abbreviation("XV", "the usual tag of a shutoff valve", "XV|xv"),
)
CHECKSUM = Abbreviation("SHA-256", "a checksum, which tells whether a file has changed")


def used_in(text: str) -> list[Abbreviation]:
    """Return the abbreviations that a text has, in the order of the alphabet."""
    return [abbreviation for abbreviation in ABBREVIATIONS if abbreviation.is_in(text)]


def table_for(page: Page) -> Table:
    """Return a table of the abbreviations on a page and on its parts. The input files are not searched."""
    used = used_in("\n".join(set(_texts(page))))
    if any("PFDavg" in text for text in _texts(page.tables)):  # then a plot's axis may say PFD
        used = [each for each in ABBREVIATIONS if each in used or each.short == "PFD"]
    if page.recipe and page.recipe.files:
        used.append(CHECKSUM)
    return Table("Abbreviations", ["Short", "In full"], [[each.short, each.meaning] for each in used])


def _texts(shown: object) -> Iterator[str]:
    """Yield every text in a page, or in anything that a page holds."""
    if isinstance(shown, str):
        yield shown
    elif isinstance(shown, Mapping):
        yield from _texts(list(shown.values()))
    elif isinstance(shown, list | tuple):
        for each in shown:
            if not isinstance(each, int | float):  # a trace has very many
                yield from _texts(each)
    elif is_dataclass(shown):
        if isinstance(shown, Page) and shown.screen:
            yield from _texts(shown.screen())
        for field in fields(shown):
            if field.name not in ("recipe", "texts"):  # these hold whole files
                yield from _texts(getattr(shown, field.name))

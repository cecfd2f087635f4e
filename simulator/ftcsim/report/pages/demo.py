"""The page of the demonstration. Its headline counts the rows of its table."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ftcsim.report.page import Page, Table, Tone
from ftcsim.results.demo import DemoData, DemoPart

STUDIES = {"run": "run", "validate": "Monte Carlo check", "campaign": "campaign", "mission": "mission check"}


class Ending(NamedTuple):
    """A way in which a study can end."""

    of_one: str
    """The words for one study that ends so."""
    of_several: str
    is_good: bool = False


AGREES = Ending("agrees with its Markov model", "agree with their Markov models", is_good=True)
DISAGREES = Ending("DISAGREES with its Markov model", "DISAGREE with their Markov models")
INCONCLUSIVE = Ending("is inconclusive", "are inconclusive")
AS_EXPECTED = Ending("ended as expected", "ended as expected", is_good=True)
FAILED = Ending("FAILED", "FAILED")
NO_UNSAFE_TRIAL = Ending("found no unsafe trial", "found no unsafe trial", is_good=True)
UNSAFE_TRIALS = Ending("found unsafe trials", "found unsafe trials")


class Study(NamedTuple):
    """One part of the demonstration."""

    kind: str
    ending: Ending
    page: Page


def page(data: DemoData, parts: list[Page]) -> Page:
    """Return the page of `demo`. `parts` are the pages of its parts, whose titles may gain their kinds."""
    studies = [
        Study(part["kind"], _ending(part, its_page), its_page)
        for part, its_page in zip(data["parts"], parts, strict=True)
    ]
    studies.sort(key=lambda study: study.kind != "run")  # the switchovers, and then the checked figures
    rows = [[study.kind, study.page.title, study.page.verdict] for study in studies]
    validation_plots = (plot for study in studies if study.kind == "validate" for plot in study.page.plots)
    result = Page(
        data["title"],
        _verdict(studies),
        tone=_tone(studies),
        passed=all(part.passed for part in parts),
        picture=next(validation_plots, None),
        tables=[Table("Results", ["Command", "Study", "Verdict"], rows)],
        parts=[study.page for study in studies],
        opens_on=[study.page for study in studies if study.kind == "run"],
    )
    for study in studies:
        if study.kind != "run":
            study.page.title = f"{study.page.title} ({study.kind})"
    if any(study.kind == "mission" and study.ending == DISAGREES for study in studies):
        result.notes.append(
            "That the missions disagree with a model is a finding about that model, not a failed check. "
            "Their section shows which fault sequences make the difference."
        )
    return result


def _ending(part: DemoPart, its_page: Page) -> Ending:
    if part["kind"] == "campaign":
        return UNSAFE_TRIALS if part["outcomes"]["unsafe"] > 0 else NO_UNSAFE_TRIAL
    if part["kind"] == "run":
        return AS_EXPECTED if its_page.passed else FAILED
    verdict = part.get("verdict")
    if verdict == "agrees":
        return AGREES
    return DISAGREES if verdict == "disagrees" else INCONCLUSIVE


def _verdict(studies: Sequence[Study]) -> str:
    sentences = []
    for (kind, ending), count in Counter((study.kind, study.ending) for study in studies).items():
        if count == 1:
            sentences.append(f"1 {STUDIES[kind]} {ending.of_one}.")
        else:
            sentences.append(f"{count} {STUDIES[kind]}s {ending.of_several}.")
    return " ".join(sentences)


def _tone(studies: Sequence[Study]) -> Tone:
    if not all(study.page.passed for study in studies):
        return "bad"
    return "good" if all(study.ending.is_good for study in studies) else "warn"

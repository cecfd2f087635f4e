"""The page of the demonstration. Its headline counts the rows of its table."""

from collections import Counter

from ftcsim.report.page import Data, Page, Table

STUDIES = {"run": "run", "validate": "Monte Carlo check", "campaign": "campaign", "mission": "mission check"}
# The words for one study that ends so, and for several.
ENDINGS = {
    "agrees": ("agrees with its Markov model", "agree with their Markov models"),
    "disagrees": ("DISAGREES with its Markov model", "DISAGREE with their Markov models"),
    "inconclusive": ("is inconclusive", "are inconclusive"),
    "failed": ("FAILED", "FAILED"),
    "unsafe": ("found unsafe trials", "found unsafe trials"),
    "no unsafe": ("found no unsafe trial", "found no unsafe trial"),
    "expected": ("ended as expected", "ended as expected"),
}


def page(data: Data, parts: list[Page]) -> Page:
    rows = [(study["kind"], _ending(study, part)) for study, part in zip(data["parts"], parts, strict=True)]
    verdict = " ".join(
        f"{count} {STUDIES[kind]}s {ENDINGS[ending][1]}."
        if count > 1
        else f"1 {STUDIES[kind]} {ENDINGS[ending][0]}."
        for (kind, ending), count in Counter(rows).items()
    )
    passed = all(part.passed for part in parts)
    is_good = all(ending in ("agrees", "no unsafe", "expected") for _, ending in rows)
    result = Page(
        data["title"], verdict, "bad" if not passed else "good" if is_good else "warn", passed, parts=parts
    )
    listed = [[kind, part.title, part.verdict] for (kind, _), part in zip(rows, parts, strict=True)]
    result.tables = [Table("Results", ["Command", "Study", "Verdict"], listed)]
    for (kind, _), part in zip(rows, parts, strict=True):
        part.title = f"{part.title} ({kind})"
    result.picture = next(
        (
            plot
            for (kind, _), part in zip(rows, parts, strict=True)
            if kind == "validate"
            for plot in part.plots
        ),
        None,
    )
    if ("mission", "disagrees") in rows:
        result.notes = [
            "That the missions disagree with a model is a finding about that model, not a failed check. "
            "Their section shows which fault sequences make the difference."
        ]
    return result


def _ending(study: Data, part: Page) -> str:
    if study["kind"] == "campaign":
        return "unsafe" if study["outcomes"]["unsafe"] else "no unsafe"
    if study["kind"] == "run":
        return "expected" if part.passed else "failed"
    verdict = study.get("verdict")
    return verdict if verdict in ("agrees", "disagrees") else "inconclusive"

"""A campaign's coverage, which is the share of trials that were recovered, in all and broken down.

The breakdowns count the trials with a single fault, since a trial with two belongs to no one unit or kind.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple, cast

from ftcsim.loop.fault_mix import Choice, FaultMix
from ftcsim.results.campaign import CoverageByFaults, DualCoverages, MethodCoverage
from ftcsim.results.closed_loop import Coverage, UnitCoverage
from ftcsim.spec.outcomes import METHODS, Method, Outcome
from ftcsim.stats.intervals import share, share_in_doubt
from ftcsim.studies.closed_loop.campaign.tally import CampaignTally, ChoiceTally

ADDED_METHODS = (Method.FLAT_LINE, Method.DETECTOR)  # which have a row only where a scenario has them


class _Counts(NamedTuple):
    """The counts that a coverage follows from."""

    trials: int
    recovered: int
    masked: int
    """Of the recovered."""
    undecided: int
    """Of the others."""

    @property
    def detected(self) -> int:
        """The recovered trials that were not masked."""
        return self.recovered - self.masked

    @property
    def unmasked(self) -> int:
        """The trials whose fault had to be detected."""
        return self.trials - self.masked

    def coverage(self) -> Coverage:
        """Return the coverage. Its interval allows that the undecided trials were recovered after all."""
        recovered = share_in_doubt(self.recovered, self.trials, -self.undecided)
        return {**recovered, "detected": self.detected, "masked": self.masked}


def _count(tallies: Iterable[CampaignTally | ChoiceTally]) -> _Counts:
    listed = list(tallies)
    return _Counts(
        trials=sum(sum(tally.outcomes) for tally in listed),
        recovered=sum(tally.outcomes[Outcome.RECOVERED] for tally in listed),
        masked=sum(tally.masked for tally in listed),
        undecided=sum(tally.undecided for tally in listed),
    )


def of(tally: CampaignTally | ChoiceTally) -> Coverage:
    """Return the coverage of all the trials in a tally."""
    return _count([tally]).coverage()


def by_faults(tally: CampaignTally) -> CoverageByFaults:
    """Return the coverage of the trials with one fault, and of the others, which have two."""
    every = _count([tally])
    single = _count(tally.singles)
    double = _Counts(
        trials=every.trials - single.trials,
        recovered=every.recovered - single.recovered,
        masked=every.masked - single.masked,
        undecided=every.undecided - single.undecided,
    )
    return CoverageByFaults(single=single.coverage(), double=double.coverage())


def by_unit(mix: FaultMix, tally: CampaignTally) -> dict[str, UnitCoverage]:
    """Return the coverage of each target of the mix."""
    coverages: dict[str, UnitCoverage] = {}
    for unit, tallies in _singles_by(_unit_of, mix, tally).items():
        found = sum(sum(each.found_by) for each in tallies)
        coverages[unit] = {**_count(tallies).coverage(), "found": found}
    return coverages


def by_group(mix: FaultMix, tally: CampaignTally) -> dict[str, Coverage]:
    """Return the coverage of each group of units that the mix strikes."""
    return {name: _count(tallies).coverage() for name, tallies in _singles_by(_group_of, mix, tally).items()}


def by_kind(mix: FaultMix, tally: CampaignTally) -> dict[str, Coverage]:
    """Return the coverage of each kind of fault in the mix."""
    return {name: _count(tallies).coverage() for name, tallies in _singles_by(_kind_of, mix, tally).items()}


def by_method(mix: FaultMix, tally: CampaignTally) -> dict[str, MethodCoverage]:
    """Return for each method of detection the share of all single faults that were recovered through it."""
    trials = _count(tally.singles).trials
    detection = mix.scenario.detection
    methods = [each for each in Method if each not in ADDED_METHODS or getattr(detection, METHODS[each])]
    rows: dict[str, MethodCoverage] = {}
    for method in methods:
        rows[METHODS[method]] = cast(MethodCoverage, share(_recovered_by(method, tally.singles), trials))
    if row := rows.get(METHODS[Method.DETECTOR]):
        row["found"] = share(sum(each.found_by[Method.DETECTOR] for each in tally.singles), trials)
        row["false_alarm"] = share(tally.false_alarms_by_detector, tally.trials)
        row["wrong_blame"] = share(tally.wrong_blames_by_detector, tally.trials)
    return rows


def of_the_dual_model(mix: FaultMix, tally: CampaignTally, processors: str, board: str) -> DualCoverages:
    """Return the coverages of the dual controller's published model.

    `processors` is the group of its two processors, and `board` the I/O board that starts in service. Masked
    faults need no detection, and are left out. Cc is measured on the faults that self-diagnosis left, so that
    c = Cd + Cc - Cd Cc holds exactly.
    """
    processor_tallies = _singles_by(_group_of, mix, tally).get(processors, [])
    of_processors = _count(processor_tallies)
    of_board = _count(_singles_by(_unit_of, mix, tally).get(board, []))
    by_comparison = _recovered_by(Method.COMPARISON, processor_tallies)
    by_self_diagnosis = of_processors.detected - by_comparison
    return DualCoverages(
        Cd=share(by_self_diagnosis, of_processors.unmasked),
        Cc=share(by_comparison, of_processors.unmasked - by_self_diagnosis),
        c=share(of_processors.detected, of_processors.unmasked),
        C=share(of_board.detected, of_board.unmasked),
    )


def _recovered_by(method: Method, tallies: Iterable[ChoiceTally]) -> int:
    return sum(tally.recovered_by[method] for tally in tallies)


def _singles_by(
    name_of: Callable[[Choice], str], mix: FaultMix, tally: CampaignTally
) -> dict[str, list[ChoiceTally]]:
    """Sort the tallies of the mix's entries under the name that `name_of` gives each entry."""
    sorted_tallies = defaultdict(list)
    for choice, single in zip(mix.choices, tally.singles, strict=True):
        sorted_tallies[name_of(choice)].append(single)
    return sorted_tallies


def _unit_of(choice: Choice) -> str:
    return choice.target.name


def _group_of(choice: Choice) -> str:
    return choice.target.name.partition(".")[0]


def _kind_of(choice: Choice) -> str:
    return choice.kind.name

"""What every study of random faults says, be it a campaign, a search or a mission."""

from collections.abc import Iterator

from pydantic import TypeAdapter

from ftcsim.jit.kernels import Record
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.fast_forward.pair import FaultyAndReference
from ftcsim.loop.fault_mix import FaultMix
from ftcsim.results.closed_loop import FaultTable, Mix, MixEntry, Opening
from ftcsim.spec.plurals import counted
from ftcsim.studies.closed_loop import after_trip, defaults, judging

CAUTION = "Coverage depends on the fault mix. These figures hold for this mix, and for no other."

_FAULT_TABLES = TypeAdapter(list[FaultTable])


def opening(blueprint: Blueprint, mix: FaultMix, seed: int, study: defaults.StudyKind) -> Opening:
    """Return the part of a study's findings that is known before any trial is played."""
    return Opening(
        controller=mix.scenario.controller,
        seed=seed,
        mix=_describe_mix(mix),
        assumed=defaults.assumed(blueprint, study),
        notes=[*judging.notes(blueprint), *_notes_on_the_mix(blueprint, mix)],
        warnings=[
            *judging.warnings(blueprint),
            *_warnings_on_the_mix(mix),
            *after_trip.warnings_of_any_trip(mix.scenario),
        ],
    )


def undecided_warnings(blueprint: Blueprint, count: int, stopped: int, what: str) -> Iterator[str]:
    """Warn of `count` that are undecided: `stopped` because a model stopped, and the rest unsettled.

    `what` names one of them: "trial", "run" or "mission".
    """
    counting = "What is undecided counts as unsafe, and each interval allows for either end."
    if stopped:
        yield f"In {counted(stopped, what)}, a model stopped before the outcome was known. {counting}"
    if unsettled := count - stopped:
        budget_s = FaultyAndReference(blueprint, 0).budget_s
        yield f"{counted(unsettled, what)} had not settled within the budget of {budget_s:,.0f} s. {counting}"


def faults_of(plan: Plan, trial: Record) -> list[FaultTable]:
    """Return a trial's faults as entries of a scenario's [[faults]]."""
    tables = plan.faults_of(trial)
    typed = _FAULT_TABLES.validate_python(tables, strict=True)
    assert typed == tables, "a drawn fault has a key that results.closed_loop.FaultTable lacks"
    return typed


def _describe_mix(mix: FaultMix) -> Mix:
    table = mix.scenario.random_faults
    total_weight = sum(table.persistence.values())
    return Mix(
        entries=[
            MixEntry(target=choice.target.name, kind=choice.kind.name, share=choice.weight / mix.total)
            for choice in mix.choices
        ],
        weighted_by="rates" if mix.is_by_rates else "equal weights",
        persistence={name: weight / total_weight for name, weight in table.persistence.items() if weight},
        sizes=list(table.sizes),
        values=dict(table.values),
        double_share=mix.scenario.campaign.double_share,
        self_test_reach=mix.scenario.detection.self_test_reach,
    )


def _notes_on_the_mix(blueprint: Blueprint, mix: FaultMix) -> Iterator[str]:
    """Say which units no fault strikes, and where the rates that were given are not used."""
    table = mix.scenario.random_faults
    spared_sensors_and_valves = [
        name
        for name, unit in blueprint.hardware.units.items()
        if unit.group.is_lone and name not in mix.by_target
    ]
    if spared_sensors_and_valves:
        yield (
            f"The fault mix leaves out {', '.join(spared_sensors_and_valves)}. Most failures in the field "
            "are in sensors and valves, and redundant processors cannot see them, so the whole loop is worse "
            "than these figures."
        )
    if mix.unrated and not table.targets and not mix.needs_rates:  # A mission has a note of its own.
        yield f"These units have no rate, and never fail: {', '.join(mix.unrated)}."
    if table.rates and not mix.is_by_rates:
        yield "None of random_faults.targets has a rate, so they all have equal weights."


def _warnings_on_the_mix(mix: FaultMix) -> Iterator[str]:
    """Warn of targets that the scenario names, and that are left out for want of a rate."""
    if mix.unrated and mix.scenario.random_faults.targets:
        yield (
            f"These targets have no rate, so no fault strikes them: {', '.join(mix.unrated)}. Give each a "
            "rate under random_faults.rates, or remove all the rates for equal weights."
        )

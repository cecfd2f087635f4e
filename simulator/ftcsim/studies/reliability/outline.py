"""What every result of a model begins with: its time, the model as it was read, and remarks on the model."""

from collections.abc import Iterator, Sequence

from ftcsim.results.common import finite
from ftcsim.results.figures import FiguresFindings
from ftcsim.results.model import BlockOutline, Measured, ModelOutline, StructureOutline, TreeOutline, UseInUp
from ftcsim.spec.model.group import Group
from ftcsim.spec.model.model import Chain, Model
from ftcsim.spec.model.structure import names, spell
from ftcsim.studies.reliability.bands import common_cause_warnings, renewal_warnings
from ftcsim.studies.reliability.measures import TRIP_RATE, defined_at, has_spurious_trips
from ftcsim.studies.result import distinct

SAMPLING_ERROR: dict[Measured, str] = {
    "chain": (
        "This chain was measured by sampling, so its figures are estimates, with no interval here. "
        "`ftcsim mission` on its scenario gives the intervals."
    ),
    "coverages": (
        "The coverages under [measured] are a campaign's estimates. These figures leave out their sampling "
        "error, which `ftcsim mission --model` allows for."
    ),
}


def outline(model: Model, hours: float, measures: Sequence[str], are_asked_for: bool) -> FiguresFindings:
    """Return the findings of a model, with no measure computed yet.

    `are_asked_for` says that the user named the measures, so the report hides none of them.
    """
    described = _describe_model(model, are_asked_for)
    defined = defined_at(measures, hours)
    notes = list(notes_on_measurement(model))
    warnings = list(model.warnings)
    if averages := [name for name in measures if name not in defined]:
        notes.append(f"A time of 0 has no average, so there is no {', '.join(averages)}.")
    if TRIP_RATE in measures and not has_spurious_trips(model):
        warnings.append(
            "The spurious-trip rate is 0 only because nothing here can trip. Give su, sd or "
            'shutdown_on_detection, or down_is = "spurious".'
        )
    if described["shows_sil"]:
        warnings += common_cause_warnings(model, defined)
    if described["shows_sil"] and "mean_unavailability" in defined:
        warnings += renewal_warnings(model)
    if any(group.has_outages for group in model.without_unused().groups):
        notes.append(
            "Units under test are out of service, all at once unless they are staggered. Where that takes "
            "the system down, it counts in every measure but pfh_per_h."
        )
    return FiguresFindings(time_h=finite(hours), measures={}, notes=notes, warnings=warnings, model=described)


def notes_on_measurement(model: Model) -> Iterator[str]:
    """Say if a model rests on measurements, whose sampling error its figures do not show."""
    if measured := _what_was_measured(model):
        yield SAMPLING_ERROR[measured]


def _what_was_measured(model: Model) -> Measured | None:
    if model.has_measured_chain:
        return "chain"
    return "coverages" if model.measured else None


def _describe_model(model: Model, are_asked_for: bool) -> ModelOutline:
    is_safety_function = _is_safety_function(model)
    return {
        **_describe_structure(model),
        "down_is": model.down_is,
        "blocks": [_describe_block(model, block) for block in model.blocks],
        "shows_safety": are_asked_for or _tells_safe_from_unsafe(model),
        "shows_sil": are_asked_for or is_safety_function,
        "is_safety_function": is_safety_function,
        "measured": _what_was_measured(model),
    }


def _is_safety_function(model: Model) -> bool:
    """Return whether the model says that it waits for a demand, or has the signs of it, such as tests."""
    if model.down_is is not None:
        return model.down_is == "dangerous"
    if model.tree and model.tree.schedules:
        return True
    groups = model.without_unused().groups
    return any(group.visits or group.can_trip or group.can_start_failed for group in groups)


def _tells_safe_from_unsafe(model: Model) -> bool:
    used = model.without_unused()
    return any(0 < block.fail_safe < 1 for block in used.blocks) or any(chain.unsafe for chain in used.chains)


def _describe_structure(model: Model) -> StructureOutline:
    tree = model.tree
    if tree:
        return {"tree": TreeOutline(top=tree.top, events=len(tree.logic.events), deviates=len(tree.deviates))}
    return {"up": spell(model.up)}


def _describe_block(model: Model, block: Group | Chain) -> BlockOutline:
    in_up = _use_in_up(model, block.name)
    tests = sorted(set(block.intervals))
    if isinstance(block, Chain):
        return BlockOutline(name=block.name, in_up=in_up, states=len(block.states), tests=tests)
    return BlockOutline(
        name=block.name,
        in_up=in_up,
        units=len(block.units),
        need=block.need,
        proof_test=max(tests, default=None),
        tests=tests,
        failure_rate=distinct(unit.failure_rate for unit in block.units),
        coverage=distinct(unit.coverage for unit in block.units),
        repair_time=distinct(unit.repair_time for unit in block.units),
        safe_rate=distinct(unit.safe_rate for unit in block.units),
        probability=distinct(unit.probability for unit in block.units),
    )


def _use_in_up(model: Model, block: str) -> UseInUp:
    mentions = [name for name in names(model.up) if block_of(name) == block]
    if not mentions:
        return "not"
    if block not in mentions:
        return "units"
    return "both" if len(mentions) > 1 else "whole"


def block_of(name: str) -> str:
    """Return the block that a name in `up` refers to: "pump" for "pump.A", and for "pump" itself."""
    return name.partition(".")[0]

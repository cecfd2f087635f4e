"""A scenario's groups as a model has them: their failure rates, common causes, tests and repair times.

A trip's devices are written as in a model, and mean the same. One of the controller's groups takes from
[random_faults] and [mission] whatever its own table leaves out. What the controller detects is up to its
logic, so here all of that group's failures count as dangerous and undetected.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ftcsim.loop.scenario.tables.trip_tables import DEVICE_ROLES, ScenarioGroup
from ftcsim.spec.model.cautions import no_common_cause
from ftcsim.spec.model.group import Group
from ftcsim.spec.model.group_resolution import resolve_group

if TYPE_CHECKING:
    from ftcsim.loop.scenario.scenario import Scenario


def is_devices(scenario: "Scenario", name: str) -> bool:
    """Return whether a group belongs to the trips alone."""
    return any(devices.name == name for devices in scenario.hardware.choices.devices)


def gives_rate(table: ScenarioGroup) -> bool:
    """Return whether a table has a failure rate of its own, in any form."""
    return bool(table.failure_rate or table.rates or table.parts)


def rates_by_key(scenario: "Scenario") -> dict[str, str]:
    """Return the key of random_faults.rates for each target. A unit's own key overrides its group's."""
    groups_first = sorted(scenario.random_faults.rates, key=lambda key: "." in key)
    return {target.name: key for key in groups_first for target in scenario.hardware.named(key)}


def full_table(scenario: "Scenario", name: str) -> ScenarioGroup:
    """Return a group's table, with all that one of the controller's groups takes from elsewhere."""
    if is_devices(scenario, name):
        return scenario.groups[name]
    (group,) = (each for each in scenario.hardware.groups if each.name == name)
    count = len(group.names)
    table = scenario.groups.get(name) or ScenarioGroup.model_construct(units=tuple(group.units or "A"))
    defaults: dict[str, Any] = {"coverage": (0.0,) * count, "need": scenario.votes_to_trip(name)}
    if not gives_rate(table):
        keys = rates_by_key(scenario)
        rates = scenario.random_faults.rates
        defaults["failure_rate"] = tuple(rates[keys[unit]] if unit in keys else 0.0 for unit in group.names)
    if not table.repair_time and scenario.mission.repair_time:
        defaults["repair_time"] = (scenario.mission.repair_time,) * count
    if not (table.tests or table.proof_test) and scenario.mission.proof_test:
        defaults["proof_test"] = scenario.mission.proof_test
    return table.model_copy(update=defaults)


def as_in_a_model(scenario: "Scenario", name: str) -> Group:
    """Return any group of a scenario's hardware, resolved as a model's group is."""
    return resolve_group(name, full_table(scenario, name))


def group_warnings(scenario: "Scenario") -> Iterator[str]:
    """Warn of each of the [groups] that has no common cause, or that [mission] does not maintain."""
    for group in scenario.hardware.groups:
        table = scenario.groups.get(group.name)
        if table is None:
            continue
        if group.role not in DEVICE_ROLES:
            in_service = full_table(scenario, group.name).model_copy(update={"need": group.need or 1})
            yield from no_common_cause(resolve_group(group.name, in_service))
            continue
        resolved = as_in_a_model(scenario, group.name)
        yield from no_common_cause(resolved)
        if resolved.has_latent_faults and not resolved.visits:
            yield _not_maintained(group.name, "tested", "proof_test")
        if not table.repair_time:
            yield _not_maintained(group.name, "repaired", "repair_time")


def _not_maintained(name: str, verb: str, key: str) -> str:
    return f"'{name}' is NEVER {verb}. A trip's devices take no {key} from [mission], so give it its own."

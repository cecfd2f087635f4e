"""A scenario as the tables of a file again, to make another from it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ftcsim.loop.scenario.scenario import Scenario, read_scenario
from ftcsim.spec.reading.fields import plain

Tables = dict[str, Any]

FOR_STUDIES = ("expect", "random_faults", "campaign", "mission")  # the tables that do not bear on a run


def tables_of(scenario: Scenario) -> Tables:
    """Return a copy of a scenario's tables, with any changes made, and its top-level keys in lower case."""
    tables = {plain(key): value for key, value in scenario.origin.document.current_data().items()}
    _spell_out_fmus(tables, scenario)
    return tables


def read_like(scenario: Scenario, tables: Mapping[str, object]) -> Scenario:
    """Read tables as if they stood in a scenario's own file, with its folder and its `allow_code`."""
    return read_scenario(replace(scenario.origin.document, data=dict(tables), text="", changes={}))


def _spell_out_fmus(table: Any, scenario: Scenario) -> None:
    """Name the FMUs in a file's tables by their full paths, for the file may be saved anywhere."""
    paths = {each.name: str(each.path) for each in scenario.fmus}
    entries = table.items() if isinstance(table, dict) else enumerate(table)
    for key, value in entries:
        if isinstance(value, dict | list):
            _spell_out_fmus(value, scenario)
        elif plain(str(key)) == "fmu":
            table[key] = paths.get(value, value)

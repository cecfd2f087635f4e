"""The model file: its blocks, its `up` expression, and how it resolves to a `Model`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import (
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from ftcsim.errors import InputError, Problem
from ftcsim.spec import limits, structure
from ftcsim.spec.chain_table import ChainTable
from ftcsim.spec.document import Document, File, Source
from ftcsim.spec.fields import (
    Count,
    FollowOnError,
    PositiveHours,
    Whole,
    choice,
    plain,
    scope_of,
)
from ftcsim.spec.group_table import GroupTable, Name
from ftcsim.spec.model import Group, Model

SETTABLE = ("safety_of",)  # by --set, also where the file leaves them out


class ModelFile(File):
    """A reliability model for ftcsim."""

    mission: PositiveHours | None = None
    """The time t of the measures, unless --time gives another."""
    groups: Mapping[Name, GroupTable] = {}
    chains: Mapping[Name, ChainTable] = {}
    up: Annotated[Any, WithJsonSchema({"type": "string"})] = None
    """When the system works: and, or, not and atleast(k, ...) of blocks and units. Default: every block."""
    safety_of: Annotated[str, *choice(("system", "blocks"), "a kind of safety")] = "system"
    """Whose first down must end safe: the system's, or that of each block by its own need."""
    measured: Mapping[str, tuple[Whole, Count]] = {}
    """For a parameter that a campaign measured: [recovered, trials]."""

    @model_validator(mode="before")
    @classmethod
    def _note_names(cls, data: Any, info: ValidationInfo) -> Any:
        """So that `up` is checked even where a block has errors of its own."""
        tables = {plain(key): value for key, value in data.items()}
        if not tables.get("groups") and not tables.get("chains"):
            fix = (
                "this looks like a scenario"
                if "controller" in tables
                else "add [groups.NAME] or [chains.NAME]"
            )
            raise InputError(f"is not a model: it has no block; {fix}")
        names = scope_of(info).facts["names"] = [*_entries(tables.get("chains"))]
        for name, group in _entries(tables.get("groups")).items():
            try:
                units = GroupTable.name_units(
                    {plain(key): each for key, each in _entries(group).items()}.get("units"), info
                )
            except InputError:
                scope_of(info).facts["unnamed"] = True
            else:
                names += [name, *(f"{name}.{unit}" for unit in units)]
        return data

    @field_validator("up")
    @classmethod
    def _parse_up(cls, text: object, info: ValidationInfo) -> structure.Structure:
        if not isinstance(text, str):
            raise InputError('must be text in quotes, as in "pump and valve"')
        if scope_of(info).facts.get("unnamed"):
            raise FollowOnError("some units are not known")
        return structure.parse(text, scope_of(info).facts["names"])

    @model_validator(mode="after")
    def _blocks_fit_together(self) -> Self:
        problems = [
            Problem("is also the name of a group; rename one", key=f"chains.{name}")
            for name in self.chains
            if name in self.groups
        ]
        problems += [
            Problem(f"'{name}' needs a parameter of that name, and [recovered, trials]", key="measured")
            for name, (recovered, trials) in self.measured.items()
            if name not in self.parameters or recovered > trials
        ]
        if sum(len(group.units) for group in self.groups.values()) + len(self.chains) > limits.UNITS:
            problems.append(
                Problem(f"the model has more than the limit of {limits.UNITS:,} units", key="groups")
            )
        if sum(chain.size for chain in self.chains.values()) > limits.TRANSITIONS:
            problems.append(
                Problem(f"there are more than the limit of {limits.TRANSITIONS:,} transitions", key="chains")
            )
        if sum(len(chain.tests) for chain in self.chains.values()) > limits.UNITS:
            problems.append(Problem(f"there are more than the limit of {limits.UNITS:,} tests", key="chains"))
        if problems:
            raise InputError(*problems)
        return self


def read_model(source: Source | Model | Document, changes: Mapping[str, object] | None = None) -> Model:
    if isinstance(source, Model):
        return read_model(source.origin.document, changes) if changes else source
    document = source if isinstance(source, Document) else Document.open(source, "model")
    if absent := [key for key in SETTABLE if key in (changes or {}) and key not in map(plain, document.data)]:
        document = replace(
            document, data={key: ModelFile.model_fields[key].default for key in absent} | {**document.data}
        )
    file, origin = document.changed(changes).parse(ModelFile)
    groups = tuple(group.resolve(name) for name, group in file.groups.items())
    return Model(
        title=file.title or document.name,
        mission=file.mission,
        up=structure.all_of([*file.groups, *file.chains]) if file.up is None else file.up,
        groups=groups,
        chains=tuple(chain.resolve(name) for name, chain in file.chains.items()),
        measured=file.measured,
        safety_of=file.safety_of,
        origin=replace(
            origin, notes=(*origin.notes, *(note for group in groups for note in _cautions(group)))
        ),
    )


def _cautions(group: Group) -> Iterator[str]:
    """What is allowed, but is seldom what was meant."""
    if group.proof_test and all(unit.coverage == 1 for unit in group.units):
        yield (
            f"The proof tests of '{group.name}' find NOTHING, as its coverage is 1. For undetected "
            "failures, set coverage = 0."
        )
    if group.proof_test and group.units[0].repair_time is None:
        yield f"'{group.name}' has no repair_time, so what its proof tests find is never repaired."
    if any(unit.repair_time == 0 and unit.coverage > 0 for unit in group.units):
        yield (
            f"A failure of '{group.name}' that is detected and repaired in no time is no outage. A short "
            "repair_time would count it."
        )


def _entries(table: object) -> dict[str, Any]:
    return table if isinstance(table, dict) else {}

"""The model file: its blocks, its `up` expression, and how it resolves to a `Model`."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from ftcsim.errors import InputError, choose_from
from ftcsim.spec import limits
from ftcsim.spec.model import structure
from ftcsim.spec.model.cautions import cautions
from ftcsim.spec.model.chain_table import ChainTable
from ftcsim.spec.model.group_resolution import resolve_group
from ftcsim.spec.model.group_table import GroupTable, Name
from ftcsim.spec.model.model import KINDS_OF_DOWN, Model
from ftcsim.spec.model.uncertainty import Spread, SpreadTable
from ftcsim.spec.reading.document import Document, File, Origin, Source
from ftcsim.spec.reading.fields import Count, FollowOnError, PositiveHours, Whole, choice, plain, scope_of
from ftcsim.spec.reading.rules import Problems, needed

SETTABLE = ("down_is", "safety_of")  # by --set, also where the file leaves them out


class ModelFile(File):
    """A reliability model for ftcsim."""

    mission: PositiveHours | None = None
    """The time t of the measures, unless --time gives another."""
    groups: Mapping[Name, GroupTable] = {}
    chains: Mapping[Name, ChainTable] = {}
    up: Annotated[Any, WithJsonSchema({"type": "string"})] = None
    """When the system works: and, or, not and atleast(k, ...) of blocks and units. Default: every block."""
    down_is: Annotated[str, *choice(KINDS_OF_DOWN, "a kind of down")] | None = None
    """What being down means. A spurious trip or an outage gets no SIL band."""
    safety_of: Annotated[str, *choice(("system", "blocks"), "a kind of safety")] = "system"
    """Whose first down must end safe: the system's, or that of each block by its own need."""
    uncertainty: Mapping[str, SpreadTable] = {}
    """For some parameters, a distribution whose mean is their value. --samples draws from it."""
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

    RULES = (needed("groups", "add [groups.NAME] or [chains.NAME]", unless=["chains"]),)

    def _problems(self, info: ValidationInfo) -> Problems:
        for name in self.chains:
            if name in self.groups:
                yield f"chains.{name}", "is also the name of a group; rename one"
        for name, (recovered, trials) in self.measured.items():
            if name not in self.parameters or recovered > trials:
                yield "measured", f"'{name}' needs a parameter of that name, and [recovered, trials]"
        if sum(len(group.units) for group in self.groups.values()) + len(self.chains) > limits.UNITS:
            yield "groups", f"the model has more than the limit of {limits.UNITS:,} units"
        if sum(chain.size for chain in self.chains.values()) > limits.TRANSITIONS:
            yield "chains", f"there are more than the limit of {limits.TRANSITIONS:,} transitions"


def is_tree(source: object) -> bool:
    return isinstance(source, str | Path) and str(source).lower().endswith(".xml")


def read_model(
    source: Source | Model | Document, changes: Mapping[str, object] | None = None, top: str | None = None
) -> Model:
    """`top` is the top event, for a fault tree."""
    if isinstance(source, Model):
        if not changes and top is None:
            return source
        return read_model(source.origin.document, changes, top or (source.tree.top if source.tree else None))
    if is_tree(source.name if isinstance(source, Document) else source):
        from ftcsim.spec.openpsa.reader import open_tree, read_tree

        return read_tree(
            (source if isinstance(source, Document) else open_tree(str(source))).changed(changes), top
        )
    if top is not None:
        raise InputError("--top: is for a fault tree in an .xml file; for a model, set `up`")
    document = source if isinstance(source, Document) else Document.open(source, "model")
    if absent := [key for key in SETTABLE if key in (changes or {}) and key not in map(plain, document.data)]:
        document = replace(
            document, data={key: ModelFile.model_fields[key].default for key in absent} | {**document.data}
        )
    file, origin = document.changed(changes).parse(ModelFile)
    has_certificates = any(table.rates for table in file.groups.values())  # they call a failure dangerous
    model = Model(
        title=file.title or document.name,
        mission=file.mission,
        up=structure.all_of([*file.groups, *file.chains]) if file.up is None else file.up,
        groups=tuple(resolve_group(name, table) for name, table in file.groups.items()),
        chains=tuple(chain.resolve(name) for name, chain in file.chains.items()),
        measured=file.measured,
        origin=origin,
        safety_of=file.safety_of,
        down_is=file.down_is or ("dangerous" if has_certificates else None),
        uncertainty=dict(_spreads(file, origin)),
    )
    if problems := list(_problems(model)):
        raise origin.document.refuse(*problems)
    warnings = tuple(cautions(model, file.groups))
    idle = (note for note in origin.notes if note.startswith("Nothing uses"))
    # They are among the notes too, where programs have always found them.
    return replace(
        model, warnings=(*warnings, *idle), origin=replace(origin, notes=(*origin.notes, *warnings))
    )


def _spreads(file: ModelFile, origin: Origin) -> Iterator[tuple[str, Spread | InputError]]:
    """A changed value may leave its distribution's range. That matters only once it is drawn."""
    for name, table in file.uncertainty.items():
        try:
            if name not in origin.parameters:
                raise InputError(f"is not one of the [parameters]; {choose_from(name, origin.parameters)}")
            yield name, table.resolve(origin.parameters[name])
        except InputError as error:
            refusal = origin.document.refuse((("uncertainty", name), str(error)))
            if name not in origin.parameters or name not in origin.document.changes:
                raise refusal from None
            yield name, refusal


def at_values(model: Model, changes: Mapping[str, object]) -> Model:
    """At one point of a sweep or a sample, where a parameter's value is no longer its distribution's mean."""
    return read_model(model, {**changes, "uncertainty": {}} if model.uncertainty and changes else changes)


def _problems(model: Model) -> Iterator[tuple[tuple[str], str]]:
    """Those that show only once the blocks are resolved."""
    causes = [(len(group.shocks) + len(group.defects), len(group.units)) for group in model.groups]
    if sum(count for count, _ in causes) > limits.SHOCKS or sum(map(math.prod, causes)) > limits.STRIKES:
        yield ("groups",), "there are too many distinct common causes; make more of the units alike"
    if sum(len(block.intervals) for block in model.blocks) > limits.SCHEDULES:
        yield ("groups",), f"there are more than the limit of {limits.SCHEDULES:,} schedules of tests"
    if model.down_is == "spurious" and model.tripping:
        yield (
            ("down_is",),
            (
                f"'{model.tripping[0].name}' has trips of its own, so its down is a dangerous failure; "
                'write "dangerous"'
            ),
        )


def _entries(table: object) -> dict[str, Any]:
    return table if isinstance(table, dict) else {}

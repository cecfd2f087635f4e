"""The model file: its blocks, its `up` expression, and how it resolves to a `Model`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import ValidationInfo, WithJsonSchema, field_validator, model_validator

from ftcsim.errors import InputError, Problem, choose_from
from ftcsim.spec import limits
from ftcsim.spec.model import structure
from ftcsim.spec.model.cautions import cautions
from ftcsim.spec.model.chain_table import ChainTable
from ftcsim.spec.model.group_resolution import resolve_group
from ftcsim.spec.model.group_table import GroupTable, Name
from ftcsim.spec.model.model import KINDS_OF_DOWN, Model
from ftcsim.spec.model.uncertainty import Spread, SpreadTable
from ftcsim.spec.reading.document import Document, File, Origin, Source, unused_parameter_note
from ftcsim.spec.reading.fields import Count, FollowOnError, PositiveHours, Whole, choice, plain, scope_of
from ftcsim.spec.reading.refusals import Complaint
from ftcsim.spec.reading.rules import Problems, needed

SETTABLE = ("down_is", "safety_of")  # by --set, also where the file leaves them out

ModelSource = Source | Model | Sequence[str | Path]
"""A list of paths is one fault tree that is split over these files."""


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
        """Note what `up` may name, so that it is checked even where a block has errors of its own."""
        tables = _with_plain_keys(data)
        if not tables.get("groups") and not tables.get("chains"):
            if "controller" in tables:
                raise InputError(
                    "is not a model: it is a scenario with no [trips]; use run, campaign or mission"
                )
            raise InputError("is not a model: it has no block; add [groups.NAME] or [chains.NAME]")
        facts = scope_of(info).facts
        facts["names"] = list(_entries(tables.get("chains")))
        for name, group in _entries(tables.get("groups")).items():
            try:
                units = GroupTable.name_units(_with_plain_keys(group).get("units"), info)
            except InputError:
                facts["has_unknown_units"] = True
            else:
                facts["names"] += [name, *(f"{name}.{unit}" for unit in units)]
        return data

    @field_validator("up")
    @classmethod
    def _parse_up(cls, text: object, info: ValidationInfo) -> structure.Structure:
        if not isinstance(text, str):
            raise InputError('must be text in quotes, as in "pump and valve"')
        if scope_of(info).facts.get("has_unknown_units"):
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
    """Return whether a source is the path of a fault tree."""
    return isinstance(source, str | Path) and str(source).lower().endswith(".xml")


def read_model(
    source: ModelSource | Document, changes: Mapping[str, object] | None = None, top: str | None = None
) -> Model:
    """Read a model or a fault tree, with some values changed. `top` chooses a fault tree's top event.

    A model that was read before is read again from its document, if there is anything to change.
    """
    if isinstance(source, Model):
        if not changes and top is None:
            return source
        if not top:
            top = source.tree.top if source.tree else source.trip
        source = source.origin.document
    if isinstance(source, Sequence) and not isinstance(source, str):
        return _read_tree(_tree_files(source), changes, top)
    if is_tree(source.name if isinstance(source, Document) else source):
        return _read_tree(source if isinstance(source, Document) else [str(source)], changes, top)
    document = source if isinstance(source, Document) else Document.open(source, "model")
    if document.as_model:
        of_trip: Model = document.as_model(document.changed(changes), top)
        return of_trip
    if top is not None:
        raise InputError("--top: is for a fault tree in an .xml file, or for trips; for a model, set `up`")
    file, origin = _with_keys_to_set(document, changes or {}).changed(changes).parse(ModelFile)
    model = _resolve(file, origin)
    if complaints := list(_complaints(model)):
        raise origin.document.refuse(*complaints)
    warnings = tuple(cautions(model, file.groups))
    return replace(
        model,
        warnings=(*warnings, *map(unused_parameter_note, origin.unused_parameters)),
        # They are among the notes too, where programs have always found them.
        origin=replace(origin, notes=(*origin.notes, *warnings)),
    )


def _tree_files(paths: Sequence[str | Path]) -> list[str]:
    """Return the names of a split fault tree's files."""
    if not paths:
        raise InputError("a model is a path, a bundled name or a dict, not an empty list")
    for path in paths:
        if not is_tree(path):
            message = "only the .xml files of a fault tree can be given together; give one model"
            raise InputError(Problem(message, str(path)))
    return [str(path) for path in paths]


def _read_tree(source: Document | list[str], changes: Mapping[str, object] | None, top: str | None) -> Model:
    from ftcsim.spec.openpsa.reader import open_tree, read_tree  # here, as it loads scipy

    document = source if isinstance(source, Document) else open_tree(*source)
    return read_tree(document.changed(changes), top)


def at_values(model: Model, changes: Mapping[str, object]) -> Model:
    """Return a model at one point of a sweep or a sample.

    Its [uncertainty] is dropped, as a parameter's value there is no longer the mean of its distribution.
    """
    if model.uncertainty and changes:
        changes = {**changes, "uncertainty": {}}
    return read_model(model, changes)


def _with_keys_to_set(document: Document, changes: Mapping[str, object]) -> Document:
    """Give a document the default of each `SETTABLE` key that it lacks, and that is to be changed."""
    defaults = {
        key: ModelFile.model_fields[key].default
        for key in SETTABLE
        if key in changes and key not in map(plain, document.data)
    }
    return replace(document, data={**defaults, **document.data}) if defaults else document


def _resolve(file: ModelFile, origin: Origin) -> Model:
    down_is = file.down_is
    if down_is is None and any(table.certificates for table in file.groups.values()):
        down_is = "dangerous"  # as a certificate's rates call the failures
    return Model(
        title=file.title or origin.document.name,
        mission=file.mission,
        up=structure.all_of([*file.groups, *file.chains]) if file.up is None else file.up,
        groups=tuple(resolve_group(name, table) for name, table in file.groups.items()),
        chains=tuple(chain.resolve(name) for name, chain in file.chains.items()),
        measured=file.measured,
        origin=origin,
        safety_of=file.safety_of,
        down_is=down_is,
        uncertainty={name: _spread(name, table, origin) for name, table in file.uncertainty.items()},
    )


def _spread(name: str, table: SpreadTable, origin: Origin) -> Spread | InputError:
    """Return a parameter's distribution.

    A changed value may have left its range. That matters only once it is drawn, so the error is returned.
    """
    location = ("uncertainty", name)
    if name not in origin.parameters:
        message = f"is not one of the [parameters]; {choose_from(name, origin.parameters)}"
        raise origin.document.refuse((location, message))
    try:
        return table.resolve(origin.parameters[name])
    except InputError as error:
        refusal = origin.document.refuse((location, str(error)))
    if name in origin.document.changes:
        return refusal
    raise refusal


def _complaints(model: Model) -> Iterator[Complaint]:
    """Yield the problems that show only once the blocks are resolved."""
    shocks = 0
    strikes = 0
    for group in model.groups:
        causes = len(group.shocks) + len(group.defects)
        shocks += causes
        strikes += causes * len(group.units)
    if shocks > limits.SHOCKS or strikes > limits.STRIKES:
        yield ("groups",), "there are too many distinct common causes; make more of the units alike"
    if sum(len(block.intervals) for block in model.blocks) > limits.SCHEDULES:
        yield ("groups",), f"there are more than the limit of {limits.SCHEDULES:,} schedules of tests"
    if model.down_is == "spurious" and model.tripping:
        reason = f"'{model.tripping[0].name}' has trips of its own, so its down is a dangerous failure"
        yield ("down_is",), f'{reason}; write "dangerous"'


def _entries(table: object) -> dict[str, Any]:
    """Return a table that is not yet checked, or no entries if it is no table at all."""
    return table if isinstance(table, dict) else {}


def _with_plain_keys(table: object) -> dict[str, Any]:
    return {plain(key): value for key, value in _entries(table).items()}

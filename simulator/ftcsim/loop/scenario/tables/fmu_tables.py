"""The keys that [plant] and [law] share, where either is an FMU."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo, WithJsonSchema

from ftcsim.spec.reading.fields import Number, Positive, PositiveSeconds, SignedSeconds, TomlTable, scope_of
from ftcsim.spec.reading.rules import barred

TIMING_KEYS = ("start_time", "stop_time", "step_size", "tolerance")


def _by_full_name(table: Any, info: ValidationInfo) -> Any:
    """Return an FMU's start values as numbers. TOML reads an unquoted tank.area as a table within a table."""
    if not isinstance(table, Mapping) or "fmu" not in scope_of(info).tables[-1]:
        return table
    values: dict[str, Any] = {}
    for name, value in table.items():
        if isinstance(value, Mapping):
            values |= {f"{name}.{part}": inner for part, inner in _by_full_name(value, info).items()}
        else:
            values[name] = int(value) if isinstance(value, bool) else value
    return values


StartValue = Annotated[Number, WithJsonSchema({"type": ["number", "string", "boolean", "object"]})]
ByFullName = BeforeValidator(_by_full_name)


class FmuKeys(TomlTable):
    """The timing of an FMU, in place of that which it declares."""

    start_time: SignedSeconds | None = None
    """The FMU's own time when it starts, which is before any warm-up."""
    stop_time: SignedSeconds | None = None
    """The FMU's own time beyond which it is never played. A declared one is passed, with a warning."""
    step_size: PositiveSeconds | None = None
    """The size of the FMU's steps, of which a whole number should fill a sample."""
    tolerance: Annotated[Positive, Field(lt=1)] | None = None
    """The relative tolerance of the FMU's solver."""

    RULES = tuple(barred(key, "is for an fmu; remove it", unless=["fmu"]) for key in TIMING_KEYS)

"""A key that gives weights to some names: as a table, or as a list for equal weights."""

from collections.abc import Mapping
from typing import Any

from pydantic import AfterValidator, BeforeValidator, WithJsonSchema

from ftcsim.errors import InputError
from ftcsim.spec.reading.fields import listed


def _equal_weights(names: Any) -> Any:
    """Turn a list of names into a table in which each has the weight 1."""
    if isinstance(names, Mapping):
        return names
    return {str(name): 1 for name in listed(names)}  # type: ignore[attr-defined]


def _some_weight(weights: Mapping[str, float]) -> Mapping[str, float]:
    if not any(weights.values()):
        raise InputError("leaves nothing to choose from; give at least one entry a weight above 0")
    return weights


Weighted = (
    BeforeValidator(_equal_weights),
    AfterValidator(_some_weight),
    WithJsonSchema({"type": ["array", "object", "string"]}),
)

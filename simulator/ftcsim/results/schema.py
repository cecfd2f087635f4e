"""The JSON Schema of result.json, with the docstring of each type and field as its description."""

import ast
import inspect
import keyword
from itertools import pairwise

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema
from typing_extensions import get_original_bases, is_typeddict

from ftcsim.results.kinds import result_adapter


def result_schema() -> JsonSchemaValue:
    """Return the schema. It allows further fields, as a later release may add some to this format."""
    return {
        "$schema": GenerateJsonSchema.schema_dialect,
        "title": "An ftcsim result",
        "description": "The result.json that --out writes. An infinite number is null.",
        **result_adapter().json_schema(schema_generator=_WithDocstrings),
    }


class _WithDocstrings(GenerateJsonSchema):
    """pydantic can take descriptions from the docstrings of fields, but not of those that a type inherits."""

    def typed_dict_schema(self, schema: core_schema.TypedDictSchema) -> JsonSchemaValue:
        generated = super().typed_dict_schema(schema)
        for name, docstring in _field_docstrings(schema["cls"]).items():
            generated["properties"][name]["description"] = docstring
        return generated

    def field_title_should_be_set(self, schema: object) -> bool:
        return False  # it would only repeat the field's name


def _field_docstrings(typed_dict: type) -> dict[str, str]:
    """Return the docstring of each field of a type. Only the source has them, as Python drops them."""
    docstrings: dict[str, str] = {}
    if any(map(keyword.iskeyword, typed_dict.__annotations__)):  # so it is no class, and describes its own
        return docstrings
    for base in get_original_bases(typed_dict):
        if is_typeddict(base):
            docstrings |= _field_docstrings(base)
    (definition,) = ast.parse(inspect.getsource(typed_dict)).body
    assert isinstance(definition, ast.ClassDef)
    for statement, following in pairwise(definition.body):
        match statement, following:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                docstrings[name] = inspect.cleandoc(text)
    return docstrings

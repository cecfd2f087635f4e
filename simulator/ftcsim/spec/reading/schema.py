"""The JSON Schema of a file: what its reader accepts, as far as that follows from its types and rules.

pydantic describes the values that come out of a reader. A file may write them in more ways: a quantity as
text, one value for a list, a key in capitals. So the schema is made in three passes:

1. `_Generator` adds the short forms and the rules, while pydantic walks the types.
2. `_finish` replaces two temporary keywords, once the whole is known: "dimension", which marks a quantity,
   and "short for", which marks a text that stands for one key of a table.
3. `_allow_any_spelling` lets each key have any letter case.

pydantic's own description of a type, which the generator is given, is called `core` here.
"""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from ftcsim.spec import limits
from ftcsim.spec.reading.fields import TomlTable, any_spelling, words_schema
from ftcsim.spec.reading.quantity import NUMBER, RATE, TIME, UNITS
from ftcsim.spec.reading.rule_schemas import Schema, key_pattern, schemas_of_rules

KINDS = {NUMBER: "number", TIME: "time", RATE: "rate"}
BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}

# Patterns for the texts that a schema can refuse without doing arithmetic.
DIGITS = r"[0-9.]+([eE][-+]?[0-9]+)?"
FRACTION = r"[0-9]*\.[0-9]*[1-9]0*|[1-9][0-9]? *%"
NEGATIVE = r"-[0.]*[1-9][0-9.]*([eE][-+]?[0-9]+)?"
ZERO = "[-+]?[0.]+"
ANY_UNIT = "%|/? *[A-Za-z]+"


def schema_of(file: type[TomlTable]) -> Schema:
    """Return the JSON Schema of a kind of file."""
    root = file.model_json_schema(schema_generator=_Generator)
    tables = {"#": root} | {f"#/$defs/{name}": table for name, table in root["$defs"].items()}
    for reference, table in tables.items():
        _finish(table)
        if table.get("additionalProperties") is False:
            _allow_any_spelling(table, reference)
    root["$defs"] |= {name: _quantity_schema(dimension) for dimension, name in KINDS.items()}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **root}


class _Generator(GenerateJsonSchema):
    """pydantic's generator. It calls the method that is named after each kind of core schema."""

    def generate_inner(self, core: Any) -> Schema:
        """A key that only lists JSON types, an array among them, gets the rest from what it is read into."""
        declared = super().generate_inner(core)
        types = declared.get("type")
        if set(declared) != {"type"} or not isinstance(types, list) or "array" not in types:
            return declared
        bare = {key: value for key, value in _innermost(core).items() if key != "metadata"}
        read_into = super().generate_inner(bare)
        if read_into.get("type") == "object":  # a table of weights, or only its names
            name = read_into.get("propertyNames", {"type": "string"})
            return {"anyOf": [read_into, {"type": "array", "items": name}, name]}
        if "integer" in types:  # a list of names, or how many there are
            count = {"type": ["integer", "string"], "minimum": 1, "dimension": NUMBER}
            return {"anyOf": [read_into | {"minItems": 1}, count]}
        if "number" in types and "items" in read_into:  # a list of values, or one for all
            return {"anyOf": [read_into, read_into["items"]]}
        return declared | {"items": read_into.get("items", {})}

    def function_before_schema(self, core: Any) -> Schema:
        """A validator may expand a short form. Which one it expands shows by trying it."""
        full = super().function_before_schema(core)
        takes_one_for_a_list = _expanded(core, "x") == ["x"]
        if full.get("type") == "array" and "items" in full and takes_one_for_a_list:
            return {"anyOf": [full, full["items"]]}
        if full.get("type") == "object" and _expanded(core, {"x": {"y": 1}}) == {"x.y": 1}:
            value = full["additionalProperties"]
            nested = {"type": "object", "additionalProperties": value}
            return full | {"additionalProperties": {"anyOf": [value, nested]}}
        match full.get("anyOf"), _expanded(core, "x"):
            case [{"$ref": _} as table, {"type": "string"}], dict(keys) if list(keys.values()) == ["x"]:
                [key] = keys
                return {"anyOf": [table, {"short for": key}]}
        return full

    def function_wrap_schema(self, core: Any) -> Schema:
        """pydantic drops a list's least length where a validator declares its own type of input."""
        schema = super().function_wrap_schema(core)
        wrapped = _innermost(core)
        for form in schema.get("anyOf", ()):
            if form.get("type") == "array" and "min_length" in wrapped:
                form["minItems"] = wrapped["min_length"]
        return schema

    def model_schema(self, core: Any) -> Schema:
        schema = super().model_schema(core)
        if rules := schemas_of_rules(core["cls"].RULES):
            return schema | {"allOf": rules}
        return schema

    def literal_schema(self, core: Any) -> Schema:
        if all(isinstance(each, str) for each in core["expected"]):
            return words_schema(core["expected"])
        return super().literal_schema(core)

    def dict_schema(self, core: Any) -> Schema:
        """Where a table's names are a choice of words, say so."""
        schema = super().dict_schema(core)
        names = self.generate_inner(core["keys_schema"]) if "keys_schema" in core else {}
        if "anyOf" in names:
            return schema | {"propertyNames": names}
        return schema


def _innermost(core: Any) -> Any:
    """Return the type inside any validators and defaults."""
    while "schema" in core:
        core = core["schema"]
    return core


def _expanded(core: Any, given: object) -> object:
    """Return what a validator makes of a value, or None if it refuses it or needs a file's scope."""
    try:
        return core["function"]["function"](given)
    except (TypeError, ValueError, AttributeError):
        return None


def _finish(node: Any) -> None:
    """Replace the temporary keywords in a schema and in all that it holds."""
    if isinstance(node, list):
        for child in node:
            _finish(child)
    if not isinstance(node, dict):
        return
    for child in node.values():
        _finish(child)
    # Behind a validator, pydantic takes any least length for that of a text.
    if isinstance(node.get("minLength"), int) and node.get("type") != "string":
        node["minItems"] = node.pop("minLength")
    match node.get("anyOf"):
        case [{"$ref": table}, {"short for": key}, *_]:
            node["anyOf"][1] = {"$ref": f"{table}/properties/{key}"}
    if isinstance(node.get("dimension"), int):
        _finish_quantity(node)


def _finish_quantity(node: Schema) -> None:
    dimension = node.pop("dimension")
    for name, keyword in BOUNDS.items():
        if name in node:
            node[keyword] = node.pop(name)
    node["$ref"] = f"#/$defs/{KINDS[dimension]}"
    if refused := _texts_out_of_bounds(node):
        node["not"] = {"type": "string", "pattern": f"^ *({'|'.join(refused)}) *$"}
    if dimension != NUMBER:  # they are in hours or seconds, and bear on numbers alone
        for keyword in (*BOUNDS.values(), "default"):
            node.pop(keyword, None)


def _texts_out_of_bounds(node: Schema) -> list[str]:
    """Return patterns for the texts that plainly break a quantity's bounds, such as "-1 h"."""
    patterns = []
    if "integer" in node["type"]:
        patterns.append(FRACTION)
    lower_bound = max(node.get("minimum", -1), node.get("exclusiveMinimum", -1))
    if lower_bound >= 0:
        refuses_zero = "exclusiveMinimum" in node or node["minimum"] > 0
        too_low = f"{NEGATIVE}|{ZERO}" if refuses_zero else NEGATIVE
        patterns.append(f"({too_low}) *({ANY_UNIT})?")
    return patterns


def _quantity_schema(dimension: int) -> Schema:
    """Refuse a plain number with the wrong kind of unit. Arithmetic on parameters is past a schema."""
    times = _units_pattern(TIME)
    endings = {NUMBER: "%?", TIME: f"({times})", RATE: f"((/|per ) *({times})|{_units_pattern(RATE)})"}
    wrong = "|".join(ending for kind, ending in endings.items() if kind != dimension)
    schema: Schema = {"not": {"type": "string", "pattern": f"^ *([-+]?{DIGITS} *({wrong}))? *$"}}
    if dimension == NUMBER:
        schema |= {"minimum": -limits.LARGEST, "maximum": limits.LARGEST}
    return schema


def _units_pattern(dimension: int) -> str:
    return "|".join(any_spelling(name) for name, unit in UNITS.items() if unit.dimension == dimension)


def _allow_any_spelling(table: Schema, reference: str) -> None:
    """Match a table's keys by patterns. `properties` keeps the usual spellings, which editors offer."""
    table["patternProperties"] = {
        key_pattern(key): {"$ref": f"{reference}/properties/{key}"} for key in table["properties"]
    }
    for key in table.pop("required", ()):
        no_key_matches = {"propertyNames": {"not": {"pattern": key_pattern(key)}}}
        table.setdefault("allOf", []).append({"anyOf": [{"required": [key]}, {"not": no_key_matches}]})

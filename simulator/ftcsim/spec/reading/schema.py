"""The JSON Schema of a file: what its reader accepts, as far as that follows from its types and rules."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from ftcsim.spec import limits
from ftcsim.spec.reading.fields import TomlTable, any_spelling, words_schema
from ftcsim.spec.reading.quantity import NUMBER, RATE, TIME, UNITS
from ftcsim.spec.reading.rules import Rule

Schema = dict[str, Any]

KINDS = {NUMBER: "number", TIME: "time", RATE: "rate"}
BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
DIGITS = r"[0-9.]+([eE][-+]?[0-9]+)?"
FRACTION = r"[0-9]*\.[0-9]*[1-9]0*|[1-9][0-9]? *%"
NEGATIVE = r"-[0.]*[1-9][0-9.]*([eE][-+]?[0-9]+)?"


def schema_of(file: type[TomlTable]) -> Schema:
    root = file.model_json_schema(schema_generator=_Generator)
    tables = {"#": root} | {f"#/$defs/{name}": table for name, table in root["$defs"].items()}
    for place, table in tables.items():
        _settle(table)
        if table.get("additionalProperties") is False:
            _allow_any_spelling(table, place)
    root["$defs"] |= {name: _text_of(dimension) for dimension, name in KINDS.items()}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **root}


class _Generator(GenerateJsonSchema):
    def generate_inner(self, schema: Any) -> Schema:
        """A key that names only JSON types, an array among them, gets the rest from what it is read into."""
        found = super().generate_inner(schema)
        types = found.get("type")
        if set(found) != {"type"} or not isinstance(types, list) or "array" not in types:
            return found
        while "schema" in schema:
            schema = schema["schema"]
        read = super().generate_inner({key: value for key, value in schema.items() if key != "metadata"})
        if read.get("type") == "object":  # a table of weights, or only its names
            name = read.get("propertyNames", {"type": "string"})
            return {"anyOf": [read, {"type": "array", "items": name}, name]}
        if "integer" in types:  # a list of names, or how many there are
            return {
                "anyOf": [
                    read | {"minItems": 1},
                    {"type": ["integer", "string"], "minimum": 1, "dimension": NUMBER},
                ]
            }
        return (
            {"anyOf": [read, read["items"]]}
            if "number" in types and "items" in read
            else found | {"items": read.get("items", {})}
        )

    def function_before_schema(self, schema: Any) -> Schema:
        """A reader may take a short form. Which one it takes shows by trying it."""
        found = super().function_before_schema(schema)
        if found.get("type") == "array" and "items" in found and _tried(schema, "x") == ["x"]:
            return {"anyOf": [found, found["items"]]}
        if found.get("type") == "object" and _tried(schema, {"x": {"y": 1}}) == {"x.y": 1}:
            value = found["additionalProperties"]
            nested = {"type": "object", "additionalProperties": value}
            return found | {"additionalProperties": {"anyOf": [value, nested]}}
        match found.get("anyOf"), _tried(schema, "x"):
            case [{"$ref": _} as table, {"type": "string"}], dict(short) if list(short.values()) == ["x"]:
                return {"anyOf": [table, {"short for": next(iter(short))}]}
        return found

    def function_wrap_schema(self, schema: Any) -> Schema:
        found, least = super().function_wrap_schema(schema), schema["schema"]
        while "schema" in least:
            least = least["schema"]
        for form in found.get("anyOf", ()):
            if form.get("type") == "array" and "min_length" in least:
                form["minItems"] = least["min_length"]
        return found

    def model_schema(self, schema: Any) -> Schema:
        rules = list(_rules(schema["cls"].RULES))
        return super().model_schema(schema) | ({"allOf": rules} if rules else {})

    def literal_schema(self, schema: Any) -> Schema:
        words = schema["expected"]
        return (
            words_schema(words)
            if all(isinstance(each, str) for each in words)
            else super().literal_schema(schema)
        )

    def dict_schema(self, schema: Any) -> Schema:
        found = super().dict_schema(schema)
        names = self.generate_inner(schema["keys_schema"]) if "keys_schema" in schema else {}
        return found | ({"propertyNames": names} if "anyOf" in names else {})


def _rules(rules: Iterable[Rule]) -> Iterator[Schema]:
    """Those that differ only in their last condition, such as the kind of fault, become one."""
    merged: dict[Any, list[str]] = {}
    for rule in rules:
        *first, last = map(tuple, rule.among or [()])
        merged.setdefault((tuple(first), tuple(rule.unless), bool(last)), []).extend(last)
    for (among, unless, _), lasts in merged.items():
        conditions = [_any_holds(each) for each in (*among, lasts) if each]
        yield {"not": {"allOf": [*conditions, *[{"not": _any_holds(unless)}] * bool(unless)]}}


def _any_holds(conditions: Iterable[str]) -> Schema:
    """Some key is given, in any spelling: not every key that matches is without such a value."""
    words: dict[str, list[str]] = {}
    for condition in dict.fromkeys(conditions):
        key, rest = re.split("(?=[.=])|$", condition, maxsplit=1)
        words.setdefault(key, []).append(rest)
    return {"not": {"patternProperties": {_pattern(key): _none_of(rests) for key, rests in words.items()}}}


def _none_of(rests: list[str]) -> Schema:
    """What follows a key in its conditions: nothing, a word, or a path within it."""
    if rests[0].startswith("."):
        return _any_holds(rest[1:] for rest in rests)["not"]
    if rests[0].startswith("="):
        return {"not": {"const": True} if rests == ["=true"] else words_schema([rest[1:] for rest in rests])}
    return {"enum": [None, "", []]}


def _pattern(key: str) -> str:
    return f"^ *{any_spelling(key)} *$"


def _tried(validator: Any, given: object) -> object:
    try:
        return validator["function"]["function"](given)
    except (TypeError, ValueError, AttributeError):
        return None


def _settle(node: Any) -> None:
    """Finishes what needs the names of the tables, or every bound on a quantity."""
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        _settle(child)
    if not isinstance(node, dict):
        return
    if isinstance(node.get("minLength"), int) and node.get("type") != "string":
        node["minItems"] = node.pop("minLength")
    match node.get("anyOf"):
        case [{"$ref": table}, {"short for": key}, *_]:
            node["anyOf"][1] = {"$ref": f"{table}/properties/{key}"}
    if isinstance(node.get("dimension"), int):
        _settle_quantity(node)


def _settle_quantity(node: Schema) -> None:
    dimension = node.pop("dimension")
    node |= {keyword: node.pop(name) for name, keyword in BOUNDS.items() if name in node}
    node["$ref"] = f"#/$defs/{KINDS[dimension]}"
    refused = [FRACTION] * ("integer" in node["type"])
    if max(node.get("minimum", -1), node.get("exclusiveMinimum", -1)) >= 0:
        zero = "|[-+]?[0.]+" * ("exclusiveMinimum" in node or node["minimum"] > 0)
        refused.append(f"({NEGATIVE}{zero}) *(%|/? *[A-Za-z]+)?")
    if refused:
        node["not"] = {"type": "string", "pattern": f"^ *({'|'.join(refused)}) *$"}
    if dimension != NUMBER:  # they are in hours or seconds, and bear on numbers alone
        for keyword in (*BOUNDS.values(), "default"):
            node.pop(keyword, None)


def _text_of(dimension: int) -> Schema:
    """Arithmetic on parameters is past a schema. A plain number with the wrong kind of unit is not."""

    def units(kind: int) -> str:
        return "|".join(any_spelling(name) for name, unit in UNITS.items() if unit.dimension == kind)

    endings = {NUMBER: "%?", TIME: f"({units(TIME)})", RATE: f"((/|per ) *({units(TIME)})|{units(RATE)})"}
    wrong = "|".join(ending for kind, ending in endings.items() if kind != dimension)
    refused = {"not": {"type": "string", "pattern": f"^ *([-+]?{DIGITS} *({wrong}))? *$"}}
    return refused | ({"minimum": -limits.LARGEST, "maximum": limits.LARGEST} if dimension == NUMBER else {})


def _allow_any_spelling(table: Schema, place: str) -> None:
    """`properties` keeps the usual spelling, which editors offer."""
    patterns = {key: _pattern(key) for key in table["properties"]}
    table["patternProperties"] = {patterns[key]: {"$ref": f"{place}/properties/{key}"} for key in patterns}
    if required := table.pop("required", ()):
        table["allOf"] = table.get("allOf", []) + [
            {"anyOf": [{"required": [key]}, {"not": {"propertyNames": {"not": {"pattern": patterns[key]}}}}]}
            for key in required
        ]

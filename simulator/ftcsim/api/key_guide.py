"""The list of all keys that `ftcsim new` puts at the end of a file, made from that file's JSON Schema."""

import json
import textwrap

from pydantic.json_schema import JsonSchemaValue

KEY_WIDTH = 20
LINE_WIDTH = 108  # before the comment's mark is added


def key_guide(schema: JsonSchemaValue) -> str:
    """Return a TOML comment that describes every key of every table."""
    lines = ["Other keys, by table:"]
    for name, table in {"top level": schema, **schema["$defs"]}.items():
        if "properties" not in table:
            continue
        lines += ["", f"{name.removesuffix('Table')}:"]
        for key, about in table["properties"].items():
            entry = f"  {key:{KEY_WIDTH}}{_facts(about)}"
            lines += textwrap.wrap(entry, LINE_WIDTH, subsequent_indent=" " * (2 + KEY_WIDTH))
    return "\n".join(f"# {line}".rstrip() for line in lines)


def _facts(about: JsonSchemaValue) -> str:
    """Return what a key's schema says of it: its description, its choices, and its default."""
    facts = []
    if about.get("description"):
        facts.append(about["description"])
    if choices := _choices(about):
        facts.append(f"One of: {', '.join(choices)}.")
    default = about.get("default")
    is_free_text = about.get("type") == "string"
    if isinstance(default, int | float | str) and default != "" and not is_free_text:
        facts.append(f"Default: {json.dumps(default)}.")
    return " ".join(facts)


def _choices(about: JsonSchemaValue) -> list[str]:
    """Return the words that a key allows, from the first of its forms that has any."""
    if about.get("enum"):
        return about["enum"]
    for form in about.get("anyOf", []):
        if choices := _choices(form):
            return choices
    return []

"""The schemas and the readers agree, both ways, on files generated for every key of every table."""

import copy
import random
import re
import tomllib
import traceback
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from pydantic import ValidationError

import ftcsim
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.spec.model.model_file import ModelFile
from ftcsim.spec.reading.document import Document
from ftcsim.spec.reading.fields import Scope
from helpers import ROOT

FILES = {
    "model": (ModelFile, {"groups": {"base": {"units": 1, "failure_rate": "1/h"}}}),
    "scenario": (Scenario, {"controller": "dual"}),
}
VALUES = [
    *(True, -1, 0, 0.5, 2, 10**31, "", "0.5", "5%", "-2", "2 s", "0 Hours", "-1 s", "1/h", "3 FIT"),
    *([], [1], [0.1, 0.2], ["1 s", "2 s"], [True], {}, {"halt": 1}, {"mlc": {"A": "1/h"}}),
]
# An error that is raised within these files is about one value alone, so a schema can know of it.
SHARED_TYPES = {"fields.py", "quantity.py", "arithmetic.py", "tokens.py"}


def forms(node):
    """Return a schema and each of its alternatives."""
    return [node, *(form for each in node.get("anyOf", ()) for form in forms(each))]


def keys(schema, node, path=(), seen=()):
    """The path of each key, and its schema. A list gets one entry, and a table of names one."""
    for form in forms(node):
        name = form.get("$ref", "").removeprefix("#/$defs/")
        if name in schema["$defs"] and name not in seen:
            yield from keys(schema, schema["$defs"][name], path, (*seen, name))
        for key, about in form.get("properties", {}).items():
            yield (*path, key), about
            yield from keys(schema, about, (*path, key), seen)
        for step, word in ((0, "items"), ("x", "additionalProperties")):
            if isinstance(form.get(word), dict):
                yield from keys(schema, form[word], (*path, step), seen)


def values_for(about):
    """Return the values to try: `VALUES`, each bound and its neighbours, and two spellings of choices."""
    nodes = [
        each for form in forms(about) for inner in (form, form.get("items", {})) for each in forms(inner)
    ]
    bounds = [value for node in nodes for key, value in node.items() if key.lower().endswith("imum")]
    choices = [each for node in nodes for each in node.get("enum", ())[:2]]
    own = [*(bound + step for bound in bounds for step in (-1, 0, 1)), *choices]
    own += [each.upper().replace("_", " ") for each in choices]
    return [*VALUES, *own, *([each] for each in choices)]


def nested(path, value):
    """Return the file that has only this value, at this path."""
    for step in reversed(path):
        value = [value] if step == 0 else {step: value}
    return value


def readers_verdict(file, data, path, is_text):
    """Return whether the reader accepts the value at a path.

    It is None where that rests on other keys too, which the next test covers, or on the size of a text.
    """
    if path[0] == "loops" and "%" in str(data):  # that there are loops makes a share ambiguous
        return None
    if path[-1] == "start" and "{'mlc': {" in str(data):  # a table within it needs an fmu beside it
        return None
    if path == ("parameters",):  # they are read before the tables
        try:
            return bool(Document("", data).parse(file))
        except ftcsim.InputError:
            return False
    try:
        file.model_validate(data, context=Scope({}, Path()))
    except ValidationError as failure:
        errors = failure.errors()
    else:
        return True
    verdict = True
    for error in errors:
        cause, place = error.get("ctx", {}).get("error"), error["loc"]
        frames = traceback.extract_tb(cause.__traceback__) if cause else []
        has_bound_other_than_0 = any(error.get("ctx", {}).get(each) for each in ("ge", "gt", "le", "lt"))
        if is_text and has_bound_other_than_0 and place[: len(path)] == path:
            return None
        if place[: len(path)] == path and {Path(each.filename).name for each in frames} <= SHARED_TYPES:
            return False
        if place[: len(path)] == path[: len(place)]:
            verdict = None
    return verdict


def is_about(error, path):
    """Errors of other keys, such as that they are missing, do not count."""
    place = tuple(error.absolute_path)
    if place[: len(path)] == path:
        return True
    if error.validator == "anyOf" and place == path[: len(place)]:
        fitting = {each.relative_schema_path[0] for each in error.context}
        fitting -= {
            each.relative_schema_path[0]
            for each in error.context
            if each.validator == "type" and not each.path
        }
        return any(is_about(each, path) for each in error.context if each.relative_schema_path[0] in fitting)
    return error.validator == "additionalProperties" and place == path[:-1]


@pytest.mark.slow
@pytest.mark.parametrize("kind", FILES)
def test_a_schema_accepts_what_the_reader_accepts_and_no_more(kind):
    schema, (file, base) = ftcsim.schema(kind), FILES[kind]
    Draft202012Validator.check_schema(schema)
    validator = Draft202012Validator(schema)
    verdicts = []
    differences = []
    for path, about in keys(schema, schema):
        cases = [(path[-1], value) for value in values_for(about)]
        cases += [(key, value) for key in (path[-1].upper(), f"{path[-1]}q") for value in (True, 1, "1 s")]
        for key, value in cases:
            others = {name: each for name, each in base.items() if name != path[0]}
            data = others | nested((*path[:-1], key), value)
            is_read = readers_verdict(file, data, (*path[:-1], key.lower()), isinstance(value, str))
            verdicts.append(is_read)
            if is_read is None:
                continue
            is_valid = not any(is_about(each, (*path[:-1], key)) for each in validator.iter_errors(data))
            if is_read != is_valid:
                verb = "accepts" if is_read else "refuses"
                differences.append(f"the reader alone {verb} {path[:-1]} {key} = {value!r}")
    assert not differences, "\n".join(differences)
    assert verdicts.count(True) > 100
    assert verdicts.count(False) > 100
    assert verdicts.count(None) < len(verdicts) / 5


def places(value, path=()):
    """Yield the path and the value of every key in a file."""
    if isinstance(value, dict):
        for key, each in value.items():
            yield (*path, key), each
            yield from places(each, (*path, key))
    elif isinstance(value, list):
        for index, each in enumerate(value):
            yield from places(each, (*path, index))


def crossed(files, rng):
    """One file, with a key taken out, or with one put in that another file has in a like table."""
    data = copy.deepcopy(rng.choice(files))
    removes = rng.random() < 0.3
    donor = data if removes else rng.choice(files)
    path, value = rng.choice(list(places(donor)))
    table = data
    for depth, step in enumerate(path[:-1]):
        is_listed = isinstance(step, int) or (depth == 1 and path[0] in ("groups", "chains"))
        if is_listed and not removes:
            step = rng.choice(list(table if isinstance(table, dict) else range(len(table))))
        table = table[step] if isinstance(table, list) else table.get(step)
        if not (table and isinstance(table, dict | list)):
            return None
    if not isinstance(table, dict):
        return None
    if removes:
        del table[path[-1]]
    else:
        table[path[-1].upper() if path[-1] not in table and rng.random() < 0.1 else path[-1]] = value
    return data


BETWEEN_KEYS = re.compile("is missing|no effect|not go with|replaces|goes with|just that|needs a (plant|dur)")
READER_ALONE = re.compile("beside a law|or a law|a spike fault|leads to itself|as in units = 2")


@pytest.mark.slow
@pytest.mark.parametrize("kind", FILES)
def test_a_schema_knows_which_keys_go_together(kind):
    paths = [*(ROOT / f"{kind}s").glob("*.toml"), *(ROOT / "tests/stored").glob("*0.2*/*.toml")]
    files = [tomllib.loads(path.read_text("utf-8")) for path in sorted(paths) if path.stem != "chain"]
    files = [each for each in files if Document("", each).kind == kind and "fmu" not in str(each)]
    validator = Draft202012Validator(ftcsim.schema(kind))
    rng = random.Random(1)
    verdicts = []
    for _ in range(600):
        if (data := crossed(files, rng)) is None:
            continue
        try:
            Document("", data).parse(FILES[kind][0])
        except ftcsim.InputError as error:
            messages = [each.message for each in error.problems if not READER_ALONE.search(each.message)]
            if not any(map(BETWEEN_KEYS.search, messages)):
                continue
            verdicts.append(False)
        else:
            verdicts.append(True)
        assert validator.is_valid(data) == verdicts[-1], data
    assert min(verdicts.count(True), verdicts.count(False)) > 20


@pytest.mark.parametrize(("key", "is_valid"), [("Controller", True), ("title", False)])
def test_a_key_that_is_needed_may_be_in_any_letter_case(key, is_valid):
    assert Draft202012Validator(ftcsim.schema("scenario")).is_valid({key: "Dual"}) == is_valid

"""What every result carries: its kind, and all that is needed to repeat it."""

import hashlib
import json
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ftcsim.execution.identity import digest, release
from ftcsim.results.common import Heading, InputFile, Inputs
from ftcsim.spec.reading.document import Origin, name_of
from ftcsim.spec.reading.quantity import Quantity, spell
from ftcsim.spec.reading.text import decode
from ftcsim.version import FORMAT, __version__

Item = TypeVar("Item")

ZIP_SIGNATURE = b"PK\x03\x04"  # with which a workbook or an FMU begins


@dataclass(frozen=True)
class Provenance:
    """Where a result comes from."""

    heading: Heading
    """The first fields of the result."""
    sources: list[object]
    """The inputs themselves. The heading has only their text, which says little of a Python object."""
    paths: list[Path]
    """The files that were read, and that no output may replace."""

    def identity(self, *others: object) -> dict[str, str]:
        """Return what a checkpoint is known by: all that bears on the result, with `others`."""
        inputs = self.heading["inputs"]
        return {
            "ftcsim": release(),
            "command": inputs["command"],
            "inputs": digest([inputs, self.sources, others]),
        }


def provenance_of(
    command: str, title: str, origins: Sequence[Origin], options: Mapping[str, object]
) -> Provenance:
    """Return the provenance of what `ftcsim COMMAND` computes from the files `origins`.

    `options` are the command's flags, less those that cannot change the result, such as --workers. An
    `Origin` among them is a further file, and the flag "" is an argument that has no flag.
    """
    every_origin = [*origins, *(value for value in options.values() if isinstance(value, Origin))]
    changes = {
        name: _as_override(value) for origin in origins for name, value in origin.document.changes.items()
    }
    flags = {
        **options,
        "allow-code": any(origin.document.allows_code for origin in origins),
        "set": [f"{name}={value}" for name, value in changes.items()],
    }
    words = ["ftcsim", command]
    for origin in origins:
        words += [origin.document.name, *origin.document.companions]
    for flag, value in flags.items():
        words += _flag_words(flag, value)
    files = [file for origin in every_origin for file in _input_files(origin)]
    heading = Heading(
        format=FORMAT,
        version=__version__,
        kind=command,
        title=title,
        inputs=Inputs(command=shlex.join(words), set=changes, files=files),
        notes=distinct(note for origin in origins for note in origin.notes),
        warnings=distinct(warning for origin in every_origin for warning in origin.warnings),
    )
    return Provenance(
        heading,
        sources=[(origin.document.data, origin.document.changes) for origin in every_origin],
        paths=[path for origin in every_origin for path in origin.paths],
    )


def _flag_words(flag: str, value: object) -> list[str]:
    """Return an option as words of a command line. A list repeats its flag."""
    if isinstance(value, list | tuple):
        return [word for each in value for word in _flag_words(flag, each)]
    if value is None or value is False:
        return []
    if value is True:
        return [f"--{flag}"]
    text = value.document.name if isinstance(value, Origin) else str(value)
    return [f"--{flag}", text] if flag else [text]


def _input_files(origin: Origin) -> list[InputFile]:
    document = origin.document
    attached = [input_file(path.name, content) for path, content in origin.attachments.items()]
    return [input_file(document.name, document.listing.encode()), *attached]


def input_file(name: str, content: bytes) -> InputFile:
    """Return a file as a result lists it."""
    text = None if content.startswith(ZIP_SIGNATURE) else decode(content, name)
    return InputFile(name=name, sha256=hashlib.sha256(content).hexdigest(), text=text)


def distinct(items: Iterable[Item]) -> list[Item]:
    """Return the items in their order, without repeats."""
    return list(dict.fromkeys(items))


def _as_override(value: object) -> str:
    """Return a value as --set takes it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Mapping):
        entries = (f'"{key}" = {_as_nested(each)}' for key, each in value.items())
        return "{" + ", ".join(entries) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_as_nested, value)) + "]"
    if isinstance(value, Quantity):
        return spell(value)
    return name_of(value)


def _as_nested(value: object) -> str:
    """Return a value as --set takes it inside a list or a table, where text needs quotes."""
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    return _as_override(value)

"""What every result carries: its kind, and all that is needed to repeat it."""

import hashlib
import json
import math
import shlex
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ftcsim.execution.identity import digest, release
from ftcsim.spec.reading.document import Origin, name_of
from ftcsim.spec.reading.quantity import Quantity, spell
from ftcsim.spec.reading.text import decode
from ftcsim.version import FORMAT, __version__

Data = dict[str, Any]


class Heading(Data):
    """The first keys of a result. It also holds the inputs themselves, of which those keys have only text."""

    sources: list[object]
    paths: list[Path]

    def identity(self, *others: object) -> dict[str, str]:
        """All that bears on the result, for a checkpoint to be known by."""
        inputs = self["inputs"]
        return {
            "ftcsim": release(),
            "command": inputs["command"],
            "inputs": digest([inputs, self.sources, others]),
        }


def heading(kind: str, title: str, origins: Sequence[Origin], options: Mapping[str, object]) -> Heading:
    """`options` are the command's flags, less those that cannot change the result, such as --workers."""
    changes = {name: _plain(value) for origin in origins for name, value in origin.document.changes.items()}
    named, listed = {flag: origin for flag, origin in options.items() if isinstance(origin, Origin)}, []
    words: list[object] = [kind, *(origin.document.name for origin in origins)]
    options = {**options, **{flag: origin.document.name for flag, origin in named.items()}}
    options["allow-code"] = any(origin.document.allows_code for origin in origins)
    for origin in (every := (*origins, *named.values())):
        document = origin.document
        listed.append(input_file(document.name, document.listing.encode()))
        listed += [input_file(path.name, content) for path, content in origin.attachments.items()]
    for flag, value in {**options, "set": [f"{name}={value}" for name, value in changes.items()]}.items():
        for each in value if isinstance(value, list | tuple) else [value]:
            if each is not None and each is not False:
                words += [each] if not flag else [f"--{flag}"] if each is True else [f"--{flag}", str(each)]
    top = Heading(
        format=FORMAT,
        version=__version__,
        kind=kind,
        title=title,
        inputs={"command": shlex.join(["ftcsim", *map(str, words)]), "set": changes, "files": listed},
        notes=list(dict.fromkeys(note for origin in origins for note in origin.notes)),
        warnings=list(dict.fromkeys(text for each in every for text in each.warnings)),
    )
    top.sources = [(each.document.data, each.document.changes) for each in every]
    top.paths = [path for each in every for path in each.paths]
    return top


def input_file(name: str, content: bytes) -> Data:
    text = None if content.startswith(b"PK\x03\x04") else decode(content, name)
    return {"name": name, "sha256": hashlib.sha256(content).hexdigest(), "text": text}


def finite(value: float | None) -> float | None:
    """JSON has no infinity."""
    return float(value) if value is not None and math.isfinite(value) else None


def line_chart(
    name: str, title: str, x_label: str, y_label: str, series: Sequence[Data], **options: object
) -> Data:
    return {
        "type": "lines",
        "name": name,
        "title": title,
        "x_label": x_label,
        "y_label": y_label,
        "series": list(series),
        **options,
    }


def line(
    label: str,
    x: Iterable[Any],
    y: Iterable[float | None],
    style: str = "line",
    **bands: Iterable[float | None],
) -> Data:
    """`style` is line, dashed or points; `bands` are low and high."""
    columns = {name: [finite(value) for value in values] for name, values in {"y": y, **bands}.items()}
    return {
        "label": label,
        "style": style,
        "x": [each if isinstance(each, str) else float(each) for each in x],
        **columns,
    }


def _literal(value: object) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else _plain(value)


def _plain(value: object) -> str:
    """As --set takes it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Mapping):
        return "{" + ", ".join(f'"{key}" = {_literal(each)}' for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_literal, value)) + "]"
    return spell(value) if isinstance(value, Quantity) else name_of(value)

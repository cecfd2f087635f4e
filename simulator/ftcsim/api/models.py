"""What may stand for a model: a model, a fault tree, or a scenario for one of its trips."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ftcsim.spec import bundled
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.model_file import is_tree, read_model
from ftcsim.spec.reading.document import Document


def any_model(source: Any, changes: Mapping[str, object] | None = None, top: str | None = None) -> Model:
    """Read a model from any source. `top` chooses a fault tree's top event, or a scenario's trip."""
    document = _opened(source)
    if document is None:
        return read_model(source, changes, top)
    if not document.has_trips:
        return read_model(document, changes, top)
    from ftcsim.loop.scenario.trip_model import read_trip_model  # here, as it loads the closed loop

    return read_trip_model(document.changed(changes), top)


def _opened(source: Any) -> Document | None:
    """Return the document of a source that may be a scenario, and None for any other."""
    if isinstance(source, Model) or is_tree(source):
        return None
    if isinstance(source, str | Path | Mapping):
        is_bundled_scenario = isinstance(source, str) and source in bundled.files("scenario")
        return Document.open(source, "model", *(["scenario"] if is_bundled_scenario else []))
    origin = getattr(source, "origin", None)  # of a scenario that has been loaded
    return origin.document if origin else None

"""A compile cache that notices damage, and then compiles again.

numba would fail on a file that is cut short, and would run machine code in which a bit has flipped.
"""

import hashlib
import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core.caching import IndexDataCacheFile

DIGEST_BYTES = 32


def with_checked_cache(dispatcher: Any) -> Any:
    if files := getattr(dispatcher._cache, "_cache_file", None):
        files.__class__ = _CheckedFiles
    return dispatcher


def is_cached(dispatcher: Any) -> bool:
    files = getattr(dispatcher._cache, "_cache_file", None)
    return bool(files and files._load_index())


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Each file ends in its digest, which unpickling passes over."""

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk only costs the next start its time
            super().save(key, data)

    def _load_index(self) -> Any:
        return super()._load_index() if _is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[io.BytesIO]:
        yield (content := io.BytesIO())
        with super()._open_for_write(path) as file:
            file.write(content.getvalue() + hashlib.sha256(content.getvalue()).digest())


def _is_whole(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(content[:-DIGEST_BYTES]).digest() == content[-DIGEST_BYTES:]

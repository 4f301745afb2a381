"""Solved problems on disk. An entry that is missing, damaged or unwritable only costs the time to solve again."""

import contextlib
import hashlib
import json
import os
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from scn_agents.files import write_atomically

MOST_BYTES = 200_000_000
_LEAST_COUNTED = 40_000
"""Counting each entry as this large bounds their number too."""


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True, default=str).encode()).hexdigest()


@cache
def _code_version() -> str:
    """Changes with the code that designs, so that no entry outlives it."""
    package = Path(__file__).parents[1]
    sources = sorted(
        [*package.glob("control/**/*.py"), *package.glob("scenario/**/*.py"), *package.glob("forecasting/**/*.py")]
    )
    libraries = [version(name) for name in ("numpy", "scipy", "cvxpy", "cvxopt", "clarabel")]
    return digest([libraries, [source.read_text(encoding="utf-8") for source in sources]])


class Cache:
    def __init__(self, enabled: bool = True) -> None:
        self.enabled = enabled
        self.folder = Path(os.environ.get("SCN_AGENTS_CACHE") or user_cache_path("scn-agents"))
        self._room = 0

    def _path(self, key: Any) -> Path:
        return self.folder / f"{digest([_code_version(), key])}.json"

    def get(self, key: Any) -> Any:
        if self.enabled:
            path = self._path(key)
            with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
                entry = json.loads(path.read_bytes())
                if entry["checksum"] == digest([path.name, entry["value"]]):
                    with contextlib.suppress(OSError):
                        os.utime(path)
                    return entry["value"]
        return None

    def put(self, key: Any, value: Any) -> None:
        if self.enabled:
            path = self._path(key)
            text = json.dumps({"checksum": digest([path.name, value]), "value": value})
            if len(text) <= MOST_BYTES / 2:
                with contextlib.suppress(OSError):
                    self._make_room(max(len(text), _LEAST_COUNTED))
                    write_atomically(path, text)

    def _make_room(self, size: int) -> None:
        """The entries that were used longest ago go first. The folder is read only when it may be full."""
        if size > self._room:
            entries = []
            for path in self.folder.glob("[0-9a-f]" * 64 + ".json"):
                with contextlib.suppress(OSError):  # another process may be making room too
                    entries.append((path.stat().st_mtime, max(path.stat().st_size, _LEAST_COUNTED), path))
            self._room = MOST_BYTES - sum(entry[1] for entry in entries)
            for _, freed, path in sorted(entries):
                if self._room >= size + MOST_BYTES // 10:
                    break
                path.unlink(missing_ok=True)
                self._room += freed
        self._room -= size

"""Reading with a size limit and writing all or nothing."""

import json
import os
import uuid
from pathlib import Path
from typing import Any

from scn_agents import limits
from scn_agents.errors import InputError, check_format, suggestion


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the path of a file.")
        with path.open("rb") as stream:
            content = stream.read(limit + 1 if size == 0 else -1) if (size := path.stat().st_size) <= limit else None
    except FileNotFoundError:
        nearby = [entry.name for entry in path.parent.glob(f"*{path.suffix}")] if path.suffix else []
        hint = suggestion(path.name, sorted(nearby)) if nearby else "Check the path."
        raise InputError(f"{path} does not exist. {hint}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path and its permissions.") from None
    if content is None or len(content) > limit:
        raise InputError(f"{path} is over the limit of {limit // 10**6:,} MB. Keep only the part that you need.")
    return content


def read_stored(path: Path, newest_format: int) -> dict[str, Any]:
    """A JSON file that scn-agents wrote."""
    content = read_bytes(path, limits.STORED_BYTES)
    try:
        data = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). Restore it or create it again.") from None
    check_format(data.get("format") if isinstance(data, dict) else None, newest_format, path)
    return data


def write_atomically(path: Path, content: str | bytes) -> None:
    """After a kill or a full disk, `path` holds either what it held or all of `content`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as stream:
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def refuse_to_replace(path: Path, force: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not force:
        raise InputError(f"{path} exists. Choose another name, or replace it with --force.")


def to_json(data: object) -> str:
    return json.dumps(data, indent=1, allow_nan=False) + "\n"

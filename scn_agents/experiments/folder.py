"""Output folders. `manifest.json` lists a folder's own files, and says it is complete only after all are written."""

import io
import os
import shutil
import tempfile
from datetime import datetime
from importlib.metadata import version
from itertools import count
from pathlib import Path
from platform import python_version
from typing import Any

import pandas as pd

from scn_agents import __version__
from scn_agents.errors import InputError
from scn_agents.files import read_stored, to_json, write_atomically

FORMAT = 2
MANIFEST = "manifest.json"
_OUTPUT_NAMES = (
    MANIFEST,
    "summary.json",
    "scenario.toml",
    "design.json",
    "levels.csv",
    "report.html",
    "tables",
    "designs",
    "figures",
    "points",
)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

Files = dict[str, str | bytes]


def versions() -> dict[str, str]:
    libraries = ("mesa", "numpy", "scipy", "numba", "pandas", "cvxpy", "cvxopt", "clarabel")
    return {
        "scn-agents": __version__,
        "python": python_version(),
        **{name: version(name) for name in libraries},
    }


def safe_name(text: str) -> str:
    """Users' text as part of a file name."""
    return "".join(c if c.isascii() and (c.isalnum() or c in "-_") else "_" for c in text)[:40]


def new_folder(name: str) -> Path:
    """A folder under results/ that no other run has taken."""
    stem = f"{safe_name(name)}-{datetime.now():%Y%m%d-%H%M%S}"
    for number in count(1):
        folder = Path("results", stem if number == 1 else f"{stem}-{number}")
        folder.parent.mkdir(exist_ok=True)
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder


def check_free(folder: Path, force: bool, otherwise: str = "") -> None:
    """Called before the work too, so that none is done that cannot be saved."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{existing} is not a folder that can be written to. Choose another --out.")
    taken = [name for name in _OUTPUT_NAMES if (folder / name).exists()]
    if taken and not force:
        raise InputError(
            f"{folder} already holds {taken[0]}. Choose another folder{otherwise}, or replace it with --force."
        )


def read_manifest(folder: Path) -> dict[str, Any]:
    if not (folder / MANIFEST).is_file():
        problem = f"has no {MANIFEST}" if folder.is_dir() else "is not a folder"
        raise InputError(f"{folder} {problem}. Give a folder that scn-agents wrote.")
    return read_stored(folder / MANIFEST, FORMAT)


def _own_files(folder: Path) -> list[str]:
    try:
        listed = read_manifest(folder).get("files", [])
    except InputError:
        return []
    # A folder may come from someone else, so its list must not reach outside it.
    return [
        MANIFEST,
        *(name for name in listed if (folder / str(name)).resolve().is_relative_to(folder.resolve())),
    ]


def write_folder(
    folder: Path, facts: dict[str, Any], files: Files, force: bool, promised: tuple[str, ...] = ()
) -> None:
    """Replace the folder's earlier output, once all of the new is on disk. Files of the user's own are kept.

    With `promised`, the names of files still to come, the folder stays incomplete until `add_files` says otherwise.
    """
    check_free(folder, force)
    folder.mkdir(parents=True, exist_ok=True)
    staging = Path(tempfile.mkdtemp(prefix=".partial-", dir=folder))
    try:
        for name, content in files.items():
            write_atomically(staging / name, content)
        earlier, names = _own_files(folder), [*files, *promised]
        _set_aside(folder, [MANIFEST, *names], earlier)
        manifest = {"format": facts["format"], "complete": False, **facts}
        write_atomically(folder / MANIFEST, to_json(manifest | {"files": [*names, *earlier[1:]]}))
        for name in earlier[1:]:
            (folder / name).unlink(missing_ok=True)
        for name in files:
            (folder / name).parent.mkdir(exist_ok=True)
            (staging / name).replace(folder / name)
        write_atomically(folder / MANIFEST, to_json(manifest | {"complete": not promised, "files": names}))
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def add_files(folder: Path, files: Files) -> None:
    """Add to or renew a folder's output, and mark it complete."""
    manifest, own = read_manifest(folder), _own_files(folder)
    _set_aside(folder, list(files), own)
    manifest["files"] = list(dict.fromkeys([*own[1:], *files]))
    write_atomically(folder / MANIFEST, to_json(manifest))
    for name, content in files.items():
        write_atomically(folder / name, content)
    write_atomically(folder / MANIFEST, to_json(manifest | {"complete": True}))


def _set_aside(folder: Path, names: list[str], own: list[str]) -> None:
    for path in (folder / name for name in set(names) - set(own)):
        if path.exists():
            path.rename(next(kept for n in count(1) if not (kept := Path(f"{path}.{n}.bak")).exists()))


def table_files(name: str, table: pd.DataFrame, csv_too: bool) -> Files:
    stream = io.BytesIO()
    table.to_parquet(stream, index=False)
    return {
        f"tables/{name}.parquet": stream.getvalue(),
        **({f"tables/{name}.csv": to_csv(table, marked=name == "sites")} if csv_too else {}),
    }


def to_csv(table: pd.DataFrame, marked: bool = False) -> bytes:
    """For spreadsheets, which run a cell that starts like a formula unless an apostrophe comes first.

    A `marked` file begins with a byte order mark, without which Excel garbles accents.
    """

    def as_text(value: object) -> object:
        return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value

    words = table.select_dtypes(exclude="number")
    table = table.assign(**{column: words[column].map(as_text) for column in words})
    return (
        table.rename(columns=as_text)
        .to_csv(index=False, lineterminator="\n")
        .encode("utf-8-sig" if marked else "utf-8")
    )

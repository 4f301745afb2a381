"""Output folders. `manifest.json` lists a folder's own files, and says it is complete only after all are written."""

import io
import os
import re
import shutil
import uuid
from datetime import datetime
from importlib.metadata import version
from itertools import count
from pathlib import Path
from platform import python_version
from typing import Any

import pandas as pd

from scn_agents.errors import InputError
from scn_agents.files import read_stored, to_json, write_atomically
from scn_agents.version import __version__

FORMAT = 3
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
_FORMULA_START = re.compile(r'^(?= *[=+\-@\t\r])|(?<=[;\t\r\n])(?=[ "]*[=+\-@])')
"""Where the list separator is a semicolon, a cell also starts after one, and quotes do not prevent it."""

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
    names = dict.fromkeys(name for name in map(str, listed) if name != MANIFEST and not (folder / name).is_dir())
    # A folder may come from someone else, so its list must not reach outside it.
    return [
        MANIFEST,
        *(name for name in names if (folder / name).resolve().is_relative_to(folder.resolve())),
    ]


def write_folder(
    folder: Path, facts: dict[str, Any], files: Files, force: bool, promised: tuple[str, ...] = ()
) -> None:
    """Replace the folder's earlier output, once all of the new is on disk. Files of the user's own are kept.

    With `promised`, the names of files still to come, the folder stays incomplete until `add_files` says otherwise.
    """
    check_free(folder, force)
    folder.mkdir(parents=True, exist_ok=True)
    # Not mkdtemp, whose owner-only rights on Windows would stay with the files.
    work = folder / f".partial-{uuid.uuid4().hex}"
    new, old, names = work / "new", work / "old", [*files, *promised]
    manifest, earlier = {"format": facts["format"], "complete": not promised, **facts}, _own_files(folder)
    try:
        for name, content in (files | {MANIFEST: to_json(manifest | {"files": names})}).items():
            write_atomically(new / name, content)
        write_atomically(work / MANIFEST, to_json(manifest | {"complete": False, "files": [*names, *earlier[1:]]}))
    except BaseException:
        shutil.rmtree(work, ignore_errors=True)
        raise
    leaving = [(folder / name, old / str(n)) for n, name in enumerate(earlier) if (folder / name).is_file()]
    moves = [*_backups(folder, [MANIFEST, *names], earlier), *leaving[:1], (work / MANIFEST, folder / MANIFEST)]
    try:
        _move_all_or_none([*moves, *leaving[1:], *((new / name, folder / name) for name in [*files, MANIFEST])])
    except _Unmoved as error:
        kept = new.rename(_first_free(str(folder / "new-")))
        shutil.rmtree(work, ignore_errors=True)
        raise OSError(
            f"{error}. {folder} is as it was, and the new output is in {kept}. Close the program that has the file "
            "open, or check its permissions."
        ) from None
    shutil.rmtree(work, ignore_errors=True)


class _Unmoved(Exception):
    """Every file is where it was."""


def _move_all_or_none(moves: list[tuple[Path, Path]]) -> None:
    for done, (source, place) in enumerate(moves):
        try:
            place.parent.mkdir(parents=True, exist_ok=True)
            source.replace(place)
        except OSError as error:
            for origin, moved in reversed(moves[:done]):
                moved.replace(origin)
            stuck = min(source, place, key=lambda path: ".partial-" in str(path))
            raise _Unmoved(f"{stuck} cannot be replaced: {error.strerror or error}") from None


def _first_free(before: str, after: str = "") -> Path:
    return next(path for n in count(1) if not (path := Path(f"{before}{n}{after}")).exists())


def add_files(folder: Path, files: Files) -> None:
    """Add to or renew a folder's output, and mark it complete."""
    manifest, own = read_manifest(folder), _own_files(folder)
    for path, backup in _backups(folder, list(files), own):
        path.rename(backup)
    manifest["files"] = list(dict.fromkeys([*own[1:], *files]))
    write_atomically(folder / MANIFEST, to_json(manifest))
    for name, content in files.items():
        write_atomically(folder / name, content)
    write_atomically(folder / MANIFEST, to_json(manifest | {"complete": True}))


def _backups(folder: Path, names: list[str], own: list[str]) -> list[tuple[Path, Path]]:
    """The user's files that are in the way, and their new names."""
    paths = (folder / name for name in sorted(set(names) - set(own)))
    return [(path, _first_free(f"{path}.", ".bak")) for path in paths if path.exists()]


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
        return _FORMULA_START.sub("'", value) if isinstance(value, str) else value

    words = table.select_dtypes(exclude="number")
    table = table.assign(**{column: words[column].map(as_text) for column in words})
    return (
        table.rename(columns=as_text)
        .to_csv(index=False, lineterminator="\n")
        .encode("utf-8-sig" if marked else "utf-8")
    )

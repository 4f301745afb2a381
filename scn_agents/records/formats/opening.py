"""Telling a file's kind from its first bytes, and unpacking it within the limits."""

import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Union

from scn_agents import limits
from scn_agents.errors import InputError, suggestion
from scn_agents.files import read_bytes
from scn_agents.records.formats.delimited import read_delimited
from scn_agents.records.formats.grid import Grid, check_unpacked
from scn_agents.records.formats.parquet import read_parquet
from scn_agents.records.formats.sheets import Sheets, Shortlist, choose_sheet
from scn_agents.records.formats.workbook import read_workbook
from scn_agents.records.settings import Reading

if TYPE_CHECKING:
    import pandas as pd

_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
_ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"


Source = Union[Path, str, "pd.DataFrame"]


def open_sheets(source: Source, name: str, settings: Reading, names: Sequence[str]) -> Sheets:
    """Those that are not empty, of a file or of a DataFrame, which messages call by `name`."""
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        sheets = _read_sheets(read_bytes(path, limits.DATA_BYTES), path, settings, names)
        if not any(map(len, sheets.values())):
            raise _too_few_rows(path)
        return {title: grid for title, grid in sheets.items() if len(grid)}
    from scn_agents.records.formats.frame import read_frame  # pandas loads only where it is in use

    return {"": read_frame(source, Path(name))}


def read_grid(
    content: bytes, path: Path, settings: Reading, names: Sequence[str], shortlist: Shortlist | None = None
) -> Grid:
    grid = choose_sheet(_read_sheets(content, path, settings, names), names, path, shortlist)
    if len(grid) < 2:
        raise _too_few_rows(path)
    return grid


def _too_few_rows(path: Path) -> InputError:
    return InputError(f"{path} has too few rows. It needs a header and at least one row of data.")


def _read_sheets(content: bytes, path: Path, settings: Reading, names: Sequence[str]) -> Sheets:
    try:
        content, packing = _unpacked(content, path, settings)
        if content.startswith(_ZIP):
            check_unpacked(path, sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist()))
    except (zipfile.BadZipFile, OSError, EOFError, zlib.error, RuntimeError) as error:
        raise InputError(
            f"{path} is not a readable archive or workbook ({error}). Unpack it, or save it again."
        ) from None
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected workbook. Save it as .xlsx or CSV.")
    if content.startswith(b"PAR1"):
        sheets = {"": read_parquet(content, path)}
    elif content.startswith(_ZIP):
        sheets = read_workbook(content, path, settings)
    else:
        sheets = {"": read_delimited(content, path, settings, names)}
    return {title: replace(grid, form=packing + grid.form) for title, grid in sheets.items()}


def _unpacked(content: bytes, path: Path, settings: Reading) -> tuple[bytes, str]:
    if content.startswith(_GZIP):
        # The size in the trailer refuses most at once, but it wraps around and counts the last member only.
        check_unpacked(path, int.from_bytes(content[-4:], "little") * (len(content) > limits.DATA_BYTES // 1100))
        size = 0
        with gzip.open(io.BytesIO(content)) as stream:
            while part := stream.read(2**20):
                check_unpacked(path, size := size + len(part))
        return gzip.decompress(content), "gzip of "
    if not content.startswith(_ZIP):
        return content, ""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        return content, ""
    paths = {entry.filename: PurePosixPath(entry.filename) for entry in archive.infolist() if not entry.is_dir()}
    members = [name for name, inner in paths.items() if not any(part.startswith((".", "__")) for part in inner.parts)]
    if settings.member:
        chosen = [name for name in members if settings.member in (name, paths[name].name)]
        if not chosen:
            raise InputError(f"{path} has no member = {settings.member!r}. {suggestion(settings.member, members)}")
    else:
        data = [name for name in members if paths[name].suffix.lower() in _DATA_SUFFIXES]
        chosen = [name for name in data if paths[name].suffix.lower() != ".txt"] or data or members
    if not chosen:
        raise InputError(f"{path} is an empty archive. Pack the export into it.")
    if len(chosen) > 1:
        problem = (
            f"{path} holds {len(chosen)} files. Set data.member to the one with the sales: {', '.join(chosen[:20])}."
        )
        raise InputError(problem).asking({"data.member": chosen[0]})
    check_unpacked(path, size := archive.getinfo(chosen[0]).file_size)
    with archive.open(chosen[0]) as member:
        return member.read(size), f"{chosen[0]} in a zip, "

"""Telling a file's kind from its first bytes, and unpacking it within the limits."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scn_agents import limits
from scn_agents.errors import InputError, suggestion
from scn_agents.records.formats.delimited import read_delimited
from scn_agents.records.formats.grid import NUMBER, Grid, assemble, check_size, piece_of
from scn_agents.records.formats.workbook import read_workbook
from scn_agents.records.settings import Reading

_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
_ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"


def read_grid(content: bytes, path: Path, settings: Reading, names: Sequence[str]) -> Grid:
    try:
        content, packing = _unpacked(content, path, settings)
        if content.startswith(_ZIP):
            _check_unpacked(path, sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist()))
    except (zipfile.BadZipFile, OSError, EOFError, zlib.error, RuntimeError) as error:
        raise InputError(
            f"{path} is not a readable archive or workbook ({error}). Unpack it, or save it again."
        ) from None
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected workbook. Save it as .xlsx or CSV.")
    if content.startswith(b"PAR1"):
        grid = _parquet(content, path)
    else:
        grid = (read_workbook if content.startswith(_ZIP) else read_delimited)(content, path, settings, names)
    if len(grid) < 2:
        raise InputError(f"{path} has too few rows. It needs a header and at least one row of data.")
    return replace(grid, form=packing + grid.form)


def _check_unpacked(path: Path, size: int) -> None:
    if size > limits.DATA_BYTES:
        raise InputError(
            f"{path} unpacks to over the limit of {limits.DATA_BYTES // 10**6:,} MB. Keep only what you need."
        )


def _unpacked(content: bytes, path: Path, settings: Reading) -> tuple[bytes, str]:
    if content.startswith(_GZIP):
        # The size in the trailer refuses most at once, but it wraps around and counts the last member only.
        _check_unpacked(path, int.from_bytes(content[-4:], "little") * (len(content) > limits.DATA_BYTES // 1100))
        size = 0
        with gzip.open(io.BytesIO(content)) as stream:
            while part := stream.read(2**20):
                _check_unpacked(path, size := size + len(part))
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
    _check_unpacked(path, size := archive.getinfo(chosen[0]).file_size)
    with archive.open(chosen[0]) as member:
        return member.read(size), f"{chosen[0]} in a zip, "


def _parquet(content: bytes, path: Path) -> Grid:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
        facts = file.metadata
        check_size(path, facts.num_rows, facts.num_columns)
        _check_unpacked(path, sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups)))
        kept = [column.name for column in file.schema_arrow if not pa.types.is_nested(column.type)]
        pieces, size = [piece_of([(1, ["" if name.startswith("__index") else name for name in kept])])], 0
        for batch in file.iter_batches(2**16, columns=kept):
            _check_unpacked(path, size := size + batch.nbytes)
            pieces.append((pieces[-1][0][-1] + 1 + np.arange(len(batch)), [_texts(column) for column in batch.columns]))
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path} is not a readable Parquet file ({error}). Write it again, or as CSV.") from None
    return assemble(path, pieces, "Parquet")


def _texts(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
    if pa.types.is_timestamp(column.type):
        column = pc.round_temporal(column, unit="second").cast(pa.timestamp("s", column.type.tz))
    texts = column.cast(pa.string())
    # Whole numbers stay text, since a long code would not survive as a float.
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        texts = pc.binary_join_element_wise(NUMBER, texts, "")
    return texts.fill_null("")

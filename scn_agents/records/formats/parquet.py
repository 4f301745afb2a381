"""A Parquet file, with what pandas stores in it: an index, and periods."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scn_agents.errors import InputError
from scn_agents.records.formats.grid import NUMBER, Grid, assemble, check_size, check_unpacked, encode, piece_of

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")


def read_parquet(content: bytes, path: Path) -> Grid:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
        facts, schema = file.metadata, file.schema_arrow
        check_size(path, facts.num_rows, facts.num_columns)
        check_unpacked(path, sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups)))
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        # An index of evenly spaced numbers is stored as its range only.
        ranges = [entry for entry in index if isinstance(entry, dict) and entry.get("name")]
        kept = [field.name for field in schema if not pa.types.is_nested(_stored_type(field.type))]
        # The index is stored last. It goes first, where pandas would write it in a CSV file.
        order = sorted(range(len(kept)), key=lambda n: not (kept[n] in index or _UNNAMED_INDEX.fullmatch(kept[n])))
        header = [str(entry["name"]) for entry in ranges] + [_UNNAMED_INDEX.sub("", kept[n]) for n in order]
        frequencies = _period_frequencies(schema)
        pieces, size, rows_before = [piece_of([(1, header)])], 0, 0
        for batch in file.iter_batches(2**16, columns=kept):
            check_unpacked(path, size := size + batch.nbytes)
            positions = rows_before + np.arange(len(batch))
            columns = [_texts(pa.array(entry["start"] + entry["step"] * positions)) for entry in ranges]
            columns += [_texts(batch.column(n), frequencies.get(kept[n])) for n in order]
            pieces.append((positions + 2, columns))
            rows_before += len(batch)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise InputError(f"{path} is not a readable Parquet file ({error}). Write it again, or as CSV.") from None
    return assemble(path, pieces, "Parquet")


def _stored_type(kind: pa.DataType) -> pa.DataType:
    return kind.storage_type if isinstance(kind, pa.BaseExtensionType) else kind


def _period_frequencies(schema: pa.Schema) -> dict[str, str]:
    """The columns of pandas periods. Their type is an extension only once pandas has registered it."""
    found = {}
    for field in schema:
        metadata = field.metadata or {}
        if getattr(field.type, "extension_name", None) == "pandas.period":
            found[field.name] = field.type.freq
        elif metadata.get(b"ARROW:extension:name") == b"pandas.period":
            found[field.name] = json.loads(metadata[b"ARROW:extension:metadata"])["freq"]
    return found


def _period_starts(ordinals: pa.Array, frequency: str) -> pa.Array:
    import pandas as pd

    periods = pd.PeriodIndex.from_ordinals(ordinals.fill_null(0).to_numpy(), freq=frequency)
    return pc.if_else(ordinals.is_valid(), pa.array(periods.start_time), None)


def _texts(column: Any, period_frequency: str | None = None) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if isinstance(column.type, pa.BaseExtensionType):
        column = column.storage
    if period_frequency:
        column = _period_starts(column, period_frequency)
    kind = column.type
    if pa.types.is_binary(kind) or pa.types.is_large_binary(kind) or pa.types.is_fixed_size_binary(kind):
        codes, distinct = encode(column.cast(pa.large_binary()).fill_null(b""))
        return pa.array([_bytes_as_text(value) for value in distinct.to_pylist()], pa.string()).take(codes)
    if pa.types.is_floating(kind):
        column = pc.if_else(pc.is_nan(column), None, column)
    if pa.types.is_timestamp(kind):
        # Rounded in UTC, since the local hour at the end of summer time is ambiguous.
        column = pc.round_temporal(column.cast(pa.timestamp(kind.unit)), unit="second").cast(pa.timestamp("s", kind.tz))
    texts = column.cast(pa.string())
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        texts = pc.binary_join_element_wise(NUMBER, texts, "")
    if pa.types.is_decimal(kind):
        # Whole numbers stay text, as integers do, since a long code would not survive as a float.
        texts = pc.replace_substring_regex(texts, rf"^{NUMBER}(-?\d+)(\.0*)?$", r"\1")
    return texts.fill_null("")


def _bytes_as_text(value: bytes) -> str:
    """Some writers store text as bytes. Anything else, such as a UUID, is spelled in hexadecimal."""
    text = value.decode(errors="replace")
    return f"0x{value.hex()}" if re.search(r"[\x00-\x08\x0e-\x1f\ufffd]", text) else text

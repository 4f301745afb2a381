"""An xlsx workbook, with its merged cells filled down and its formulas without a value marked."""

import io
import re
import warnings
import zipfile
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import iterparse

from scn_agents.errors import InputError, suggestion
from scn_agents.records.formats.grid import (
    FORMULA,
    MERGED,
    NUMBER,
    Grid,
    assemble,
    check_size,
    piece_of,
    without_empty_end,
)
from scn_agents.records.formats.text import folded
from scn_agents.records.settings import Reading

RECALCULATE = (
    "Open the workbook in a spreadsheet, recalculate all (Ctrl+Alt+F9, or Ctrl+Shift+F9 in LibreOffice) and save it."
)


def read_workbook(content: bytes, path: Path, settings: Reading) -> dict[str, Grid]:
    """Its visible sheets, or the one that the settings name."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if settings.sheet or sheet.sheet_state == "visible"]
            if settings.sheet:
                sheets = [sheet for sheet in sheets if folded(sheet.title) == folded(settings.sheet)]
                if not sheets:
                    hint = suggestion(settings.sheet, book.sheetnames)
                    raise InputError(f"{path} has no sheet = {settings.sheet!r}. {hint}")
            archive = zipfile.ZipFile(io.BytesIO(content))
            grids = {sheet.title: _sheet(sheet, archive, path) for sheet in sheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip, XML and its own parts through
        raise InputError(f"{path} is not a readable .xlsx workbook ({error}). Save it again, or as CSV.") from None
    return grids


def _sheet(sheet: Any, archive: zipfile.ZipFile, path: Path) -> Grid:
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    sheet.reset_dimensions()  # some exporters declare too few rows
    rows, widest = {}, 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if any(value is not None for value in values):
            rows[number] = without_empty_end(["" if value is None else _text(value) for value in values])
            widest = max(widest, len(rows[number]))
            check_size(path, len(rows), widest)

    def put(row: int, column: int, text: str) -> None:
        cells = rows.setdefault(row, [])
        cells += [""] * (column - len(cells))
        cells[column - 1] = text

    formulas, merged = _formulas_and_merges(archive.read(sheet._worksheet_path))
    # A program that cannot calculate saves 0, and asks the spreadsheet to calculate on opening.
    uncalculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
    places = {coordinate_to_tuple(reference): value for reference, value in formulas.items()}
    calculated = {column for (_, column), value in places.items() if value not in (None, "0")}
    for (row, column), value in places.items():
        if value is None or (value == "0" and uncalculated and column not in calculated):
            put(row, column, FORMULA)
    last = max(rows, default=0)
    for left, top, _, bottom in map(range_boundaries, merged):
        if text := "".join(rows.get(top, [])[left - 1 : left]):
            for row in range(top + 1, min(bottom, last) + 1):
                put(row, left, text.replace(NUMBER, MERGED))
    grid = assemble(path, [piece_of(sorted(rows.items()))], f"workbook, sheet {sheet.title!r}")
    if len(places) > 2 and not calculated and not uncalculated:
        return replace(grid, warnings=(f"every formula has the saved value 0. If that is wrong: {RECALCULATE}",))
    return grid


def _formulas_and_merges(xml: bytes) -> tuple[dict[str, str | None], list[str]]:
    """Each formula's saved value, and the merged ranges. In its fast mode openpyxl gives neither."""
    formulas: dict[str, str | None] = {}
    merged = []
    for _, element in iterparse(io.BytesIO(xml)) if re.search(rb"<(\w+:)?(f|mergeCell)[ >/]", xml) else ():
        tag = element.tag.rpartition("}")[2]
        if tag == "c" and element.find("{*}f") is not None and element.get("r"):
            is_text = element.get("t") in ("str", "inlineStr")
            formulas[element.attrib["r"]] = element.findtext("{*}v") or ("" if is_text else None)
        elif tag == "mergeCell":
            merged.append(element.attrib["ref"])
        elif tag == "row":
            element.clear()
    return formulas, merged


def _text(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{NUMBER}{value!r}"
    if isinstance(value, timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02d}"
    if isinstance(value, datetime | time):
        # Times made by adding drift by a few milliseconds, which a spreadsheet rounds away.
        moment = value if isinstance(value, datetime) else datetime.combine(date.min, value)
        moment = (moment + timedelta(milliseconds=500)).replace(microsecond=0)
        return (
            moment.isoformat()
            if isinstance(value, datetime)
            else f"{moment.hour + 24 * (moment.day - 1)}:{moment:%M:%S}"
        )
    return value.isoformat() if isinstance(value, date) else str(value)

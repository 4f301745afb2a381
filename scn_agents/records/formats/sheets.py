"""Which sheet of a workbook is the table in question."""

from collections.abc import Callable, Sequence
from pathlib import Path

from scn_agents.errors import InputError
from scn_agents.records.formats.grid import Grid, as_cells, assemble, label
from scn_agents.records.formats.text import folded

Sheets = dict[str, Grid]
"""By title. A file of another kind has one, without a title."""
Shortlist = Callable[[Sheets], list[str]]
"""The titles of the sheets that can be the table, likeliest first."""


def choose_sheet(sheets: Sheets, names: Sequence[str], path: Path, shortlist: Shortlist | None = None) -> Grid:
    """The only one with rows, or with all of `names`, or on the shortlist."""
    filled = [title for title, grid in sheets.items() if len(grid) > 1]
    if len(filled) > 1:
        filled = [title for title in filled if _holds_names(sheets[title], names)] or filled
    if len(filled) > 1 and shortlist:
        filled = shortlist({title: sheets[title] for title in filled})
    if len(filled) > 1:
        raise which_sheet(path, filled)
    filled = filled or [title for title, grid in sheets.items() if len(grid)] or list(sheets)
    return sheets[filled[0]] if filled else assemble(path, [], "workbook")


def which_sheet(path: Path, titles: Sequence[str], remark: str = "") -> InputError:
    problem = f'{path} has several sheets of data: {", ".join(titles)}. Set data.sheet = "{titles[0]}".{remark}'
    return InputError(problem).asking({"data.sheet": titles[0]})


def distinct_texts(grid: Grid) -> set[str]:
    return {label(value) for column in range(len(grid.columns)) for value in as_cells(grid.encoded(column)[1])}


def _holds_names(grid: Grid, names: Sequence[str]) -> bool:
    wanted = {folded(part) for name in names for part in name.split(" / ")}
    return wanted <= {folded(part) for text in distinct_texts(grid) for part in text.split(" / ")}

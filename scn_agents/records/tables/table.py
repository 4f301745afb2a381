"""The rows under a header, and what can be told of each column."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from re import Pattern

import numpy as np
import pyarrow.compute as pc

from scn_agents.errors import suggestion
from scn_agents.records.cells import dates, flags, headings, numbers
from scn_agents.records.formats.grid import Cell, Grid, as_cells, label
from scn_agents.records.formats.text import folded

SAMPLE_ROWS = 300


def combined_codes(codes: Sequence[np.ndarray]) -> np.ndarray:
    """One number for each row's combination, counted from 0 without gaps."""
    joined = np.zeros(len(codes[0]), dtype=np.int64)
    for more in codes:
        joined = joined * (int(more.max()) + 1) + more
        if joined.max() < 8 * len(joined):
            joined = (np.cumsum(np.bincount(joined) > 0) - 1)[joined]
        else:
            joined = np.unique(joined, return_inverse=True)[1]
    return joined


@dataclass(frozen=True, eq=False)
class Table:
    body: Grid
    header_row: int
    header: list[str]

    @classmethod
    def under(cls, grid: Grid, position: int) -> "Table":
        ((number, cells),) = grid.between(position, position + 1).rows()
        if position + 1 == len(grid):
            raise grid.error(number, "there are no rows below this header. Add the data.")
        return cls(grid.between(position + 1), number, [label(value) for value in cells])

    def with_body(self, body: Grid) -> "Table":
        return self if body is self.body else replace(self, body=body)

    @cached_property
    def folded_header(self) -> list[str]:
        return [folded(name) for name in self.header]

    def heading_means(self, column: int, *patterns: Pattern[str]) -> bool:
        """Whether a column's heading means one of these."""
        return any(pattern.fullmatch(headings.words(self.header[column])) for pattern in patterns)

    def headed_as(self, columns: Iterable[int], *patterns: Pattern[str]) -> list[int]:
        """Those of `columns` whose heading means one of these."""
        return [column for column in columns if self.heading_means(column, *patterns)]

    @cached_property
    def _samples(self) -> dict[int, list[Cell]]:
        return {}

    def sample(self, column: int) -> list[Cell]:
        """Its first cells that are not empty."""
        if column not in self._samples:
            texts = self.body.columns[column]
            found = [value for value in as_cells(texts[:SAMPLE_ROWS]) if not numbers.is_empty(value)]
            if len(found) < SAMPLE_ROWS // 10 and len(texts) > SAMPLE_ROWS:
                later = as_cells(pc.unique(texts)[:SAMPLE_ROWS])
                found += [value for value in later if not numbers.is_empty(value) and value not in found]
            self._samples[column] = found
        return self._samples[column]

    def is_numeric(self, column: int, share: float = 0.5) -> bool:
        values = self.sample(column)
        return sum(map(numbers.is_number, values)) > share * len(values)

    def is_measure(self, column: int) -> bool:
        """Even a column with few numbers is one, so that its other cells are reported and not ignored."""
        return self.is_numeric(column, 0.1) and not self.heading_means(column, headings.COUNTER, headings.CALENDAR)

    def is_clock(self, column: int) -> bool:
        values = self.sample(column)
        if not self.heading_means(column, headings.TIME):
            values = [value for value in values if ":" in label(value)]
        return sum(dates.time_of_day(value) is not None for value in values) > len(self.sample(column)) / 2

    def holds_flags(self, column: int) -> bool:
        """Whether its cells say true or false, or 1 or 0. A few others are slips, which reading it reports."""
        values = self.sample(column)
        words = [value for value in values if isinstance(value, str) and not numbers.is_number(value)]
        if words:
            return sum(map(flags.is_flag, words)) > len(words) / 2
        return all(numbers.is_empty(text) or numbers.parse(text, ".") in (0, 1) for text in self.labels(column)[1])

    def holds_dates(self, column: int) -> bool:
        values = self.sample(column)
        return sum(dates.parse(value, numbers_too=True) is not None for value in values) >= max(len(values) / 2, 1)

    def sample_numbers(self, column: int) -> np.ndarray:
        """The numbers of its sample, by whichever decimal mark reads them."""
        parsed = (numbers.parse(value, ".") or numbers.parse(value, ",") or 0.0 for value in self.sample(column))
        return np.array(list(parsed))

    def has_fractions(self, column: int) -> bool:
        return bool((self.sample_numbers(column) % 1).any())

    @cached_property
    def _labels(self) -> dict[int, tuple[np.ndarray, list[str]]]:
        return {}

    def labels(self, column: int) -> tuple[np.ndarray, list[str]]:
        """A number for each row's cell, and their texts. Cells that differ in case or spacing only are the same."""
        if column not in self._labels:
            codes, distinct = self.body.encoded(column)
            first: dict[str, tuple[int, str]] = {}
            same = [first.setdefault(folded(text), (len(first), text))[0] for text in map(label, as_cells(distinct))]
            self._labels[column] = np.array(same)[codes], [text for _, text in first.values()]
        return self._labels[column]

    def label_count(self, column: int) -> int:
        return len(self.labels(column)[1])

    def find(self, name: str, setting: str) -> int:
        matches = self._columns_by_heading.get(folded(name), [])
        if not matches:
            hint = suggestion(name, filter(None, self.header))
            raise self.body.error(self.header_row, f"the header has no {setting} = {name!r}. {hint}")
        if len(matches) > 1:
            raise self.body.error(self.header_row, f"two columns are named {name!r}. Rename one.")
        return matches[0]

    @cached_property
    def _columns_by_heading(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for column, key in enumerate(self.folded_header):
            places.setdefault(key, []).append(column)
        return places

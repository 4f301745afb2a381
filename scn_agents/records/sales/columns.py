"""The columns of a sales table that do not say when, and how its rows fall into series and periods."""

from collections.abc import Sequence

import numpy as np

from scn_agents.records.cells import headings
from scn_agents.records.tables.table import Table, combined_codes


class SalesColumns:
    def __init__(self, table: Table, candidates: list[int], times: np.ndarray) -> None:
        self.table = table
        self.candidates = candidates
        """The columns that may name the series or hold demand."""
        self.periods = np.unique(times, return_inverse=True)[1]
        """For each row, the rank of its time."""
        self.period_count = int(self.periods.max()) + 1
        self.rows_share_periods = self.period_count < len(self.periods)

    def series_codes(self, keys: Sequence[int]) -> np.ndarray:
        """For each row, the number of its series if `keys` name them."""
        one_series = np.zeros(len(self.periods), dtype=np.int64)
        return combined_codes([one_series, *(self.table.labels(column)[0] for column in keys)])

    def has_one_row_per_period(self, keys: Sequence[int]) -> bool:
        """Whether no series that `keys` name has two rows in a period."""
        cells = np.sort(self.series_codes(keys) * self.period_count + self.periods)
        return bool((cells[1:] != cells[:-1]).all())

    def is_receipt_number(self, column: int) -> bool:
        """A receipt's number is shared by few rows, all of one moment. A count of receipts is neither."""
        table = self.table
        if not table.heading_means(column, headings.RECEIPT):
            return False
        if table.heading_means(column, headings.QUANTITY, headings.MONEY, headings.DATE):
            return False
        if table.heading_means(column, headings.CODE):
            return True
        codes = table.body.encoded(column)[0]
        return combined_codes([codes, self.periods]).max() <= 1.1 * codes.max()

    def has_receipt_numbers(self, demand: list[int]) -> bool:
        others = (column for column in self.candidates if column not in demand)
        return self.rows_share_periods and any(map(self.is_receipt_number, others))

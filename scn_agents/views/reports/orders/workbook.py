"""Today's orders as sheets that are ready to filter and print."""

import io
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter import Workbook

from scn_agents.purchasing.advice import Advice
from scn_agents.views.words.orders import headline, order_name, totals

_HEADINGS = {
    "kind": "Alert",
    "money": "At stake",
    "text": "What to do",
    "reason": "Why",
    "added": "Of it added",
    "unpriced": "Lines without cost",
}
_MONEY = ("cost", "value", "money")
_SENTENCES = ("text", "reason", "remark", "notes")
_WIDEST_NAME, _SENTENCE_WIDTH = 36, 80
_MOST_PAGE_BREAKS = 1023
"""Excel's limit."""


def orders_workbook(advice: Advice) -> bytes:
    stream = io.BytesIO()
    with Workbook(stream, {"in_memory": True}) as book:
        title, suppliers = headline(advice), _with_order_names(advice.suppliers)
        _add_sheet(book, "Alerts", title, advice.alerts[["kind", "site", "description", "money", "text"]])
        _add_sheet(
            book, "Suppliers", title, suppliers if any(suppliers["remark"]) else suppliers.drop(columns="remark")
        )
        _add_sheet(book, "Purchases", title, _with_order_names(advice.purchases.drop(columns="site")), "supplier")
        if advice.state.network.forest.branches.any():
            _add_sheet(book, "Shipments", title, advice.shipments.drop(columns="site"), "place")
        notes = [f"{advice.name}: {title}.", *totals(advice), *advice.warnings, *advice.notes]
        _add_sheet(book, "Notes", title, pd.DataFrame({"notes": notes}))
    return stream.getvalue()


def _with_order_names(table: pd.DataFrame) -> pd.DataFrame:
    names = list(map(order_name, table["supplier"], table.get("express", [False] * len(table))))
    return table.assign(supplier=pd.Series(names, dtype=object)).drop(columns="express", errors="ignore")


def _add_sheet(book: Workbook, name: str, title: str, table: pd.DataFrame, page_for_each: str | None = None) -> None:
    sheet = book.add_worksheet(name)
    for position, (key, column) in enumerate(table.items()):
        heading, is_number = _HEADINGS.get(str(key), str(key).capitalize()), pd.api.types.is_numeric_dtype(column)
        style = {"bold": True, "bottom": 1, "bg_color": "#E8EEF4"}
        sheet.write_string(0, position, heading, book.add_format(style))
        present = column.dropna()
        width, style = _layout(str(key), present, is_number)
        cell_format = book.add_format(style | {"valign": "top"})
        # The filter's button takes some of the heading's width.
        sheet.set_column(position, position, max(width, len(heading) + 4), cell_format)
        for row, value in zip((present.index + 1).tolist(), present.tolist(), strict=True):
            if is_number:
                sheet.write_number(row, position, value, cell_format)
            elif key == "due":
                sheet.write_datetime(row, position, datetime.fromisoformat(value), cell_format)
            elif value.startswith("<r>"):
                # XlsxWriter would take such a text for its own markup.
                sheet.write_rich_string(row, position, value[:1], book.add_format(), value[1:], cell_format)
            elif value:
                sheet.write_string(row, position, value, cell_format)
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
    sheet.freeze_panes(1, 0)
    sheet.ignore_errors({"number_stored_as_text": "A1:Z1048576"})
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    sheet.set_footer(f"&L{title.replace('&', '&&')[:200]}&R&A, page &P of &N")
    if page_for_each:
        groups = table[page_for_each].to_numpy()
        sheet.set_h_pagebreaks((np.flatnonzero(groups[1:] != groups[:-1]) + 2).tolist()[:_MOST_PAGE_BREAKS])


def _layout(key: str, values: pd.Series, is_number: bool) -> tuple[int, dict[str, Any]]:
    """A column's width and format."""
    if is_number:
        is_whole = key not in _MONEY and (values % 1 == 0).all()
        return 13, {"num_format": "#,##0" if is_whole else "#,##0.00##" if key == "cost" else "#,##0.00"}
    longest = max(map(len, values.tolist()), default=0)
    if key == "due":
        return longest + 2, {"num_format": "yyyy-mm-dd hh:mm"[: max(10, longest)], "align": "left"}
    if key in _SENTENCES:
        return _SENTENCE_WIDTH, {"text_wrap": True}
    return min(longest + 2, _WIDEST_NAME), {"num_format": "@", "text_wrap": longest > _WIDEST_NAME}

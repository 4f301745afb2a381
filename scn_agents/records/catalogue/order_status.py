"""Which rows of a list of orders are still open."""

from typing import Literal

import numpy as np

from scn_agents.errors import shown, some_names
from scn_agents.records.catalogue.listing import Listing
from scn_agents.records.catalogue.vocabulary import ITEMS, OPEN_ORDERS, statuses
from scn_agents.records.catalogue.vocabulary.orders import BILLING
from scn_agents.records.cells import headings, numbers
from scn_agents.records.cells.flags import as_flag
from scn_agents.records.cells.headings import words

Status = Literal["open", "cancelled", "arrived", "draft", "unclear"]

_MOST_WORDS_OF_A_STATUS = 2
_NAMES = (OPEN_ORDERS["product"], OPEN_ORDERS["description"], ITEMS["supplier"], ITEMS["variant"])


def status_of(text: str) -> Status:
    status = words(text)
    if statuses.HALF_CANCELLED.fullmatch(status):
        return "unclear"
    if statuses.CANCELLED.fullmatch(status):
        return "cancelled"
    if statuses.STILL_OPEN.fullmatch(status):
        return "open"
    if statuses.ARRIVED.fullmatch(status):
        return "arrived"
    if statuses.DRAFT.fullmatch(status):
        return "draft"
    return "open" if not text or statuses.OPEN.fullmatch(status) else "unclear"


def settle_flags_and_quantities(listing: Listing) -> None:
    """Under "Received" or "Cancelled" either may stand."""
    received = [text for text in listing.texts("received") if text]
    if received and all(as_flag(text) is not None and not numbers.is_number(text) for text in received):
        listing.columns.setdefault("closed", []).extend(listing.columns.pop("received"))
    for column in list(listing.columns.get("closed", ())):
        heading = listing.table.header[column]
        if not any(numbers.is_number(text) and as_flag(text) is None for text in listing.cells(column)):
            continue
        is_free = "cancelled" not in listing and not listing.is_set("cancelled")
        if is_free and OPEN_ORDERS["cancelled"].is_named_by(heading):
            listing.use("cancelled", column)
            listing.columns["closed"].remove(column)
        else:
            listing.ask("closed", f"{heading!r} has quantities, not true or false. To do without it:", [""])
    if listing.columns.get("closed") == []:
        del listing.columns["closed"]


def drop_closed(listing: Listing) -> None:
    is_open, is_placed = np.ones((2, len(listing)), dtype=bool)
    for column in listing.columns.get("closed", ()):
        is_open &= np.array([not text or as_flag(text) is False for text in listing.cells(column)], dtype=bool)
    drafts, unclear = set(), set()
    for column in listing.columns.get("status", ()):
        for position, text in enumerate(listing.cells(column)):
            status = status_of(text)
            if status in ("cancelled", "arrived"):
                is_open[position] = False
            elif status == "draft":
                is_placed[position] = False
                drafts.add(repr(text))
            elif status == "unclear":
                unclear.add(repr(text))
    if drafts:
        listing.warn(f"orders that are {some_names(sorted(drafts))} have not been placed, and are left out.")
    if unclear:
        listing.warn(f"orders that are {some_names(sorted(unclear))} count as open. Remove those that will not come.")
    listing.keep(is_open, "closed or cancelled")
    listing.keep(is_placed[is_open], "not yet placed")


def ask_about_unread_statuses(listing: Listing) -> None:
    """Where an unused column, under whatever heading, calls a row closed that is about to be counted."""
    header, found = listing.table.header, {}
    used = {column for columns in listing.columns.values() for column in columns}
    for column in (column for column in range(len(header)) if column not in used):
        cells = listing.cells(column)
        closing = {text for text in set(cells) if _may_close(text, header[column])}
        if closing:
            position = next(position for position, text in enumerate(cells) if text in closing)
            found[column] = listing.row_number(position), shown(cells[position])
    read = [header[column] for column in listing.columns.get("status", ())]
    for column, (row, text) in found.items():
        problem = f"row {row} counts as open, but has {text} under {header[column]!r}"
        if not header[column]:
            listing.row_fault(row, f'{text} has no heading. Give it one, such as "Status", or remove the column.')
        elif listing.is_set("status"):
            listing.warn(f"{problem}, which {listing.prefix}status leaves out.")
        else:
            with_it = [*read, header[column]]
            listing.ask("status", f"{problem}. Is that a status?", [_as_setting(with_it), _as_setting(read)])


def _may_close(text: str, heading: str) -> bool:
    """A remark may speak of a delivery, and a product or a supplier may have any word in its name."""
    status, length = status_of(text), len(words(text).split())
    if any(kind.is_named_by(heading) for kind in _NAMES):
        return status == "cancelled" and length == 1
    if headings.any_word(BILLING).fullmatch(words(heading)) or length > _MOST_WORDS_OF_A_STATUS:
        return status == "cancelled"
    return status in ("cancelled", "arrived", "draft")


def _as_setting(names: list[str]) -> str | list[str]:
    return names if len(names) > 1 else "".join(names)

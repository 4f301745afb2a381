"""How an export was read, and what it has that was not."""

from collections.abc import Mapping

from scn_agents.errors import some_names
from scn_agents.records.catalogue.listing import Listing
from scn_agents.records.catalogue.vocabulary import Column

_MOST_COLUMNS = 12
_COVERED_BY = {"reserved": "available", "received": "remaining", "cancelled": "remaining", "active": "inactive"}


def account(listing: Listing) -> str:
    """In several lines, for `check`."""
    used = ", ".join(f"{key} in {listing.heading(key)!r}" for key in listing.columns)
    facts = [f"{listing.grid.form}, header in row {listing.table.header_row}, {len(listing):,} rows of data", used]
    if unused := _unused(listing):
        facts.append(f"not used: {unused}")
    return "\n  ".join([str(listing.path), *facts])


def summary(listing: Listing, counted: int) -> str:
    """In one line, beside the orders that follow from it."""
    rows = f"{counted:,} row{'s' * (counted != 1)} counted"
    if left_out := +listing.left_out:
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in left_out.items())
        rows += f", {left_out.total():,} left out ({reasons})"
    header = listing.table.header
    used = [f"{header[c]!r} as {key.replace('_', ' ')}" for key, columns in listing.columns.items() for c in columns]
    sheet = f", sheet {listing.sheet!r}" * bool(listing.sheet)
    unused = f" Not used: {_unused(listing)}." * bool(listing.unused())
    return f"{listing.path.name}{sheet}: {rows}. Read {', '.join(used)}.{unused}"


def _unused(listing: Listing) -> str:
    return some_names([repr(listing.table.header[column]) for column in listing.unused()], _MOST_COLUMNS)


def warn_of_lookalikes(listing: Listing, known: Mapping[str, Column]) -> None:
    """Of unused columns whose headings suggest something that would change an order, and that was not found."""
    for column in listing.unused():
        heading = listing.table.header[column]
        if not any(listing.cells(column)) or any(kind.is_named_by(heading) for kind in known.values()):
            continue
        for key, kind in known.items():
            is_settled = key in listing or _COVERED_BY.get(key, key) in listing or listing.is_set(key)
            if not is_settled and kind.may_be(heading):
                setting = f"{listing.prefix}{key}"
                listing.warn(
                    f'{heading!r} is not used. If it is {kind.meaning}, set {setting} = "{heading}"; if not, "".'
                )
                break

"""Costs and prices for one unit, where a list gives them for ten or a hundred."""

import numpy as np

from scn_agents.errors import some_names
from scn_agents.records.catalogue.listing import Listing

_USUAL_MARKUPS = (0.8, 10.0)
"""Of price over cost. They decide between two readings where only one lies within them."""
_DOUBTFUL_MARKUP = 20


def for_one_unit(listing: Listing, amounts: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The costs and the prices."""
    cost_per, price_per = (np.where(amounts[key] > 0, amounts[key], 1) for key in ("cost_per", "price_per"))
    cost, price = amounts["cost"] / cost_per, amounts["price"]
    if "price_per" not in listing and not listing.is_set("price_per"):
        price_per = _price_units(listing, cost, price, cost_per)
    price = price / price_per
    _warn_of_markups(listing, cost, price)
    return cost, price


def _price_units(listing: Listing, cost: np.ndarray, price: np.ndarray, cost_per: np.ndarray) -> np.ndarray:
    """In some systems the price unit holds for the selling price too, and in others for the cost alone."""
    concerned = (cost_per != 1) & (price > 0)
    if not concerned.any():
        return np.ones(len(price))
    least, most = (markup * cost for markup in _USUAL_MARKUPS)
    fits_one, fits_many = ((least <= each) & (each <= most) for each in (price, price / cost_per))
    for_one, for_many = concerned & fits_one & ~fits_many, concerned & fits_many & ~fits_one
    # Rows that could be either follow the others, if those agree.
    if not for_one.any() and for_many.any():
        for_many = concerned
    elif for_one.any() and not for_many.any():
        for_one = concerned
    unit, heading, setting = listing.heading("cost_per"), listing.heading("price"), f"{listing.prefix}price_per"
    if (unclear := concerned & ~for_one & ~for_many).any():
        at = int(unclear.argmax())
        example = f"{heading} = {listing.texts('price')[at]!r} in row {listing.row_number(at)}"
        listing.ask("price_per", f"is {example} for {cost_per[at]:g} units, as the cost is, or for one?", [unit, ""])
    price = price / np.where(for_many, cost_per, 1)
    readings = ((for_many, f"for as many units as {unit!r} says", '""'), (for_one, "for one unit", f'"{unit}"'))
    for rows, reading, other in readings:
        if rows.any():
            listing.warn(
                f"judged by the costs, {heading!r} is {reading}: {_examples(listing, rows, cost, price)}. "
                f"If not, set {setting} = {other}."
            )
    return np.where(for_many | unclear, cost_per, 1)


def _warn_of_markups(listing: Listing, cost: np.ndarray, price: np.ndarray) -> None:
    if (doubtful := (cost > 0) & (price > _DOUBTFUL_MARKUP * cost)).any():
        listing.warn(
            f"the price is over {_DOUBTFUL_MARKUP} times the cost, which raises the stock to hold: "
            f"{_examples(listing, doubtful, cost, price)}. Check that both are for one unit."
        )


def _examples(listing: Listing, rows: np.ndarray, cost: np.ndarray, price: np.ndarray) -> str:
    products = listing.texts("product")
    return some_names(
        [f"{products[n]!r} costs {cost[n]:g} and sells for {price[n]:g}" for n in np.flatnonzero(rows)], 2
    )

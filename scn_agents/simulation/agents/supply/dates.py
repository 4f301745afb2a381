"""The dates of an inventory's goods, and of a link's.

The agents move the totals. These parts keep, beside them, the running totals by date of rules/dates.py.
"""

from collections import deque
from typing import Any

import numpy as np

from scn_agents.simulation.initial_dates import dated_slots, dated_stock
from scn_agents.simulation.rules import dates


def _with_same_share_kept(held: np.ndarray, left: float, whole_units: bool) -> np.ndarray:
    share = dates.kept_share(held[-1], left)
    kept = held if share == 1 else dates.after_same_share_goes(held, share, left, whole_units)
    return np.append(kept[:-1], left)


def _a_step_older(held: np.ndarray) -> np.ndarray:
    left = dates.after_oldest_go(held, held[0])
    return np.append(left[1:], left[-1])


class StockDates:
    """Of one inventory. held[k] is what can no longer be sold after k more steps, so held[-1] is all of it."""

    def __init__(self, inventory: Any, life: int, takes_newest: bool) -> None:
        self.inventory, self.takes_newest = inventory, takes_newest
        self.held = dated_stock(np.array([inventory.stock]), life)[:, 0]

    def receive(self, perish_rate: float, express: float) -> None:
        """A delivery keeps its date, or gets this site's if that is earlier."""
        link, held = self.inventory.link, (1 - perish_rate) * self.held
        if link.dates:
            held[:-1] += link.dates.delivered[: len(held) - 1]
        held[-1] += link.delivered + express
        self.held = _with_same_share_kept(held, self.inventory.stock, self.inventory.model.plant.whole_units)

    def sell(self) -> None:
        if self.takes_newest:
            self.held = dates.after_newest_go(self.held, self.inventory.stock)
        else:
            self._give_oldest()

    def too_old_to_ship(self) -> float:
        """What would reach none of the sites below in date."""
        return min(self.inventory.stock, *(self._too_old(below.link) for below in self.inventory.supplied))

    def pack(self, link: Any, shipment: float) -> float:
        """Takes a shipment's goods, oldest first. Returns how much of it will arrive in date; the rest stays."""
        too_old = self._too_old(link)
        in_date = min(shipment, max(0.0, self.held[-1] - too_old))
        link.dates.packed = dates.part_of_shipment(self.held, too_old, in_date)
        self.held = self.held - link.dates.packed
        self.inventory.stock += shipment - in_date
        return float(in_date)

    def expire(self) -> None:
        """What is left at the end of its last step is waste. What then spills is of every age."""
        inventory = self.inventory
        self._give_oldest()  # to transfer lanes
        expired = min(float(self.held[0]), inventory.stock)
        inventory.step_log.expired = expired
        inventory.running_totals.expired += expired
        inventory.stock -= expired
        stored = min(inventory.stock, inventory.capacity)
        self.held = _with_same_share_kept(_a_step_older(self.held), stored, inventory.model.plant.whole_units)

    def expiring(self, steps: int) -> np.ndarray:
        """Of the stock and the link together, the first entries."""
        link = self.inventory.link
        holdings = [self.held, *(link.dates.queue if link.dates else ())]
        return np.sum([held[np.minimum(np.arange(steps), len(held) - 1)] for held in holdings], axis=0)

    def _too_old(self, link: Any) -> float:
        return float(self.held[min(link.lead_time, len(self.held)) - 1])

    def _give_oldest(self) -> None:
        left = self.inventory.stock
        self.held = np.append(dates.after_oldest_go(self.held[:-1], self.held[-1] - left), left)


class LinkDates:
    """Of each slot of a link whose sender has dates."""

    def __init__(self, link: Any, life: int, senders_life: int) -> None:
        self.link = link
        self.queue = deque(dated_slots(np.array(link.queue)[:, None], life, senders_life)[..., 0])
        self.packed = self.delivered = self.held_up = np.zeros(senders_life)

    def deliver(self) -> None:
        oldest, nothing = self.queue.popleft(), 0 * self.packed
        if self.link.closures:
            self.held_up, self.delivered = oldest, nothing
        else:
            self.held_up, self.delivered = nothing, oldest * dates.kept_share(oldest[-1], self.link.delivered)

    def load(self, entering: float) -> None:
        """Goods that were held up can expire on the way."""
        link = self.link
        self.queue.append(0 * self.packed)
        self.queue[link.lead_time - 1] += _with_same_share_kept(self.packed, entering, link.model.plant.whole_units)
        self.queue[0] += self.held_up
        link.step_log.expired = 0.0
        for slot, held in enumerate(list(self.queue)):
            expired = min(float(held[0]), link.queue[slot])
            link.step_log.expired += expired
            link.totals.expired += expired
            link.queue[slot] -= expired
            self.queue[slot] = _a_step_older(held)

    def hold_back(self, steps: int) -> None:
        self.queue[steps], self.queue[0] = self.queue[steps] + self.queue[0], 0 * self.packed

    def fail(self) -> None:
        self.queue = deque(0 * held for held in self.queue)

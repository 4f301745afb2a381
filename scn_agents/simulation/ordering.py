"""The constants of each site's ordering rule, which both engines take from here."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from scn_agents.control.design import Design
from scn_agents.control.policies.supply import orders_jointly
from scn_agents.scenario.network import Network
from scn_agents.simulation.rules.timetable import timetable


@dataclass(frozen=True, eq=False)
class OrderConstants:
    """Arrays have an entry for each site."""

    base: np.ndarray
    """The order when every error is zero."""
    threshold: np.ndarray
    """The rule places no smaller order."""
    least: np.ndarray
    most: np.ndarray
    aimed_state: np.ndarray
    """The error state that the rule steers to, and so what a silent link counts as."""


class Variants(NamedTuple):
    """Other settings of one design, as [site, variant]. None leaves a setting as the design has it."""

    added_order: np.ndarray | None = None
    threshold: np.ndarray | None = None
    safety_factor: np.ndarray | None = None
    batch_factor: np.ndarray | None = None
    express_level: np.ndarray | None = None
    express_factor: np.ndarray | None = None
    stock_weight: np.ndarray | None = None
    old_stock_weight: np.ndarray | None = None
    join_share: np.ndarray | None = None


def order_constants(network: Network, design: Design) -> OrderConstants:
    steady, level, band = network.steady_order, design.by_site("level"), network.plant.order_band
    base = np.where(np.isnan(level), steady, level + design.local_feedback() @ network.steady_state)
    raised = np.nan_to_num(design.by_site("aim") - network.target)[:, None]
    if raised.any():
        base = base + aim_shift(network, design.sparse_feedback(), raised)[:, 0]
    least, most = np.full(network.sites, network.floor), np.full(network.sites, np.inf)
    if network.physical and band is not None:
        least, most = np.maximum(0, steady * (1 - band)), steady * (1 + band)
    # Where a supplier's sites decide together, their batches are weighed there.
    threshold = np.where(orders_jointly(network, design), -np.inf, design.by_site("min_order", -np.inf))
    return OrderConstants(base, threshold, least, most, _at_rest(network, raised)[1][:, 0])


def closure_orders(network: Network, steps: range) -> np.ndarray:
    """[step, site]: what a rule without a projection adds to the last order before its supplier closes.

    That is the steady order for each further step of waiting, and a safety stock that grows with the root of the time.
    """
    times, usual, delays = timetable(network, steps, 1), network.longest_wait, network.forest.delays
    wait = (times.next_chance[: len(steps)] - np.arange(len(steps))[:, None])[:, network.terms.calendar]
    further = np.maximum(0, wait - usual)
    return further * network.steady_order + network.target * (np.sqrt(1 + further / (delays + usual)) - 1)


def aim_shift(network: Network, feedback: csr_array, raised: np.ndarray) -> np.ndarray:
    """What each order gains when the rule aims at stocks that are raised[site, case] above the targets."""
    steady, state = _at_rest(network, raised)
    return steady - feedback @ state


def _at_rest(network: Network, raised: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What the steady orders and the error state are then raised by."""
    forest = network.forest
    steady = forest.below(network.perish_rate[:, None] * raised)
    return steady, forest.state(raised, np.repeat(steady, forest.delays, axis=0))

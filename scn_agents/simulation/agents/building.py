"""Making a model's agents, and joining them as the network and the design say."""

from dataclasses import replace
from typing import Any

import numpy as np

from scn_agents.simulation.agents.inventory import Inventory
from scn_agents.simulation.agents.links import TransferLane, TransportLink
from scn_agents.simulation.agents.ordering import Neighbour
from scn_agents.simulation.agents.outside import Customer, Supplier
from scn_agents.simulation.agents.parts import Chain
from scn_agents.simulation.agents.supply.dates import LinkDates, StockDates
from scn_agents.simulation.agents.supply.sources import ExpressSource, SharedSupplier, UncertainLeadTime
from scn_agents.simulation.initial_dates import link_lives


def build_trees(model: Any, inventory: type[Inventory]) -> list[Chain]:
    """For each tree its supplier, a link and an inventory for each site, and its customers."""
    network, forest = model.network, model.network.forest
    slots = np.split(model.inputs.slots[:, 0], np.cumsum(network.link_lengths))
    customers: list[list[tuple[int, int]]] = [[] for _ in forest.trees]
    for number, site in enumerate(network.customers.tolist()):
        customers[forest.tree[site]].append((number, site))
    chains = []
    for tree, (sites, states) in enumerate(zip(forest.trees, forest.tree_states, strict=True)):
        chain = Chain(network.tree_names[tree], tree, errors=[0.0] * (states.stop - states.start))
        chain.supplier = Supplier(model, chain, int(forest.tops[tree]))
        for site in range(sites.start, sites.stop):
            link = TransportLink(model, chain, site, slots[site].tolist())
            chain.inventories.append(inventory(model, chain, link))
        for number, site in customers[tree]:
            chain.customers.append(Customer(model, chain, site, number))
        _join(chain, network.claim_order[sites], sites.start)
        chains.append(chain)
    return chains


def _join(chain: Chain, supplied: list[np.ndarray], first_site: int) -> None:
    chain.supplier.link = chain.inventories[chain.supplier.site - first_site].link
    for inventory, sites_below in zip(chain.inventories, supplied, strict=True):
        inventory.supplied += [chain.inventories[site - first_site] for site in sites_below]
        for below in inventory.supplied:
            below.supplier = inventory
    for customer in chain.customers:
        inventory = chain.inventories[customer.site - first_site]
        inventory.customer = customer
        if len(chain.customers) == 1:
            chain.customer = customer
        else:
            inventory.chain = replace(chain, customer=customer)


def connect_neighbours(model: Any, inventories: list[Inventory]) -> None:
    """Hand each inventory its entries of K."""
    design, tree_states = model.design, model.network.forest.tree_states
    columns = (*design.neighbour_entries(), design.neighbour_states())
    for to, source, gain, state in zip(*(column.tolist() for column in columns), strict=True):
        neighbour = inventories[source]
        state_in_tree = state - tree_states[neighbour.chain.number].start
        if_silent = gain * float(model.order_constants.aimed_state[state])
        inventories[to].ordering_law.neighbours.append(Neighbour(neighbour, gain, state_in_tree, if_silent=if_silent))


def add_supply(model: Any, inventories: list[Inventory]) -> list[SharedSupplier]:
    """Give the sites their dates, uncertain lead times and express sources. Returns the suppliers' terms."""
    network, supply = model.network, model.network.supply
    in_links = link_lives(network)
    for site in np.flatnonzero(network.lives):
        inventory, life = inventories[site], int(network.lives[site])
        inventory.dates = StockDates(inventory, life, bool(supply.takes_newest[site]))
        inventory.link.dates = LinkDates(inventory.link, life, int(in_links[site])) if in_links[site] else None
    for column, site in enumerate(supply.uncertain):
        inventories[site].link.uncertain = UncertainLeadTime(inventories[site].link, column)
    for site in np.flatnonzero(supply.express_delay):
        inventories[site].link.express = ExpressSource(
            int(supply.express_delay[site]), float(supply.express_cost[site])
        )
    return [
        SharedSupplier(terms, [inventories[site] for site in sites], supply.unit_cost[sites].tolist())
        for terms, sites in supply.buyers()
    ]


def build_lanes(model: Any, inventories: list[Inventory]) -> list[TransferLane]:
    lanes = model.network.lanes
    ends = zip(lanes.source, lanes.to, strict=True) if model.plant.physical else ()
    return [
        TransferLane(model, number, inventories[source], inventories[to]) for number, (source, to) in enumerate(ends)
    ]

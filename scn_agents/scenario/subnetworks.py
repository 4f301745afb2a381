"""Some trees of a network, or all of them in another order, as a network of their own."""

from dataclasses import fields, replace

import numpy as np

from scn_agents.scenario.forest import OUTSIDE, Forest
from scn_agents.scenario.network import ANY_SOURCE, Lanes, Network

_NOT_BY_SITE = ("customers", "initial_pipeline", "group")


def of_sites(network: Network, sites: np.ndarray) -> Network:
    """`sites` lists whole trees, one after the other. Lanes and events keep to the sites that remain."""
    new = np.full(network.sites + 1, OUTSIDE)
    new[sites] = np.arange(len(sites))
    forest = Forest(new[network.forest.supplier[sites]], network.forest.delays[sites])
    plan_of_site = network.by_site(np.arange(len(network.customers)), -1)[sites]
    customers = forest.walk[plan_of_site[forest.walk] >= 0]
    groups = {old: number for number, old in enumerate(dict.fromkeys(network.group[sites].tolist()))}
    ends, lengths = np.cumsum(network.true_delays)[sites], network.true_delays[sites]
    slots = np.repeat(ends - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
    lanes = network.lanes
    kept = (new[lanes.source] >= 0) & (new[lanes.to] >= 0)
    events = (
        replace(event, sites=own[own >= 0], source=ANY_SOURCE if event.source == ANY_SOURCE else int(new[event.source]))
        for event in network.events
        if ((own := new[event.sites]) >= 0).any()
    )
    arrays = {
        field.name: values[sites]
        for field in fields(network)
        if isinstance(values := getattr(network, field.name), np.ndarray) and field.name not in _NOT_BY_SITE
    }
    return replace(
        network,
        **arrays,
        names=tuple(network.names[site] for site in sites),
        tree_names=tuple(network.tree_names[tree] for tree in network.forest.tree[sites[forest.tops]]),
        forest=forest,
        group=np.array([groups[old] for old in network.group[sites].tolist()]),
        group_names=tuple(network.group_names[old] for old in groups),
        customers=customers,
        demands=tuple(network.demands[plan] for plan in plan_of_site[customers]),
        initial_pipeline=network.initial_pipeline[slots],
        lanes=Lanes(
            new[lanes.source[kept]], new[lanes.to[kept]], lanes.cost[kept], lanes.capacity[kept], lanes.reserve[kept]
        ),
        terms=network.terms.of_sites(sites),
        items=network.items.of_sites(sites),
        supply=network.supply.of_sites(sites),
        costs={key: values[sites] for key, values in network.costs.items()},
        levels={key: values[sites] for key, values in network.levels.items()},
        events=tuple(events),
    )


def in_name_order(network: Network) -> Network:
    """Where ties go by name, an order that does not depend on that of any file. Priority rationing keeps its own."""
    if network.plant.ties != "name":
        return network
    forest, by_priority = network.forest, network.plant.rationing == "priority"

    def place(site: int) -> tuple[str, int, str]:
        within = (site, "") if by_priority else (int(forest.depth[site]), network.names[site])
        return network.tree_names[forest.tree[site]], *within

    order = np.array(sorted(range(network.sites), key=place))
    return network if (order == np.arange(network.sites)).all() else of_sites(network, order)

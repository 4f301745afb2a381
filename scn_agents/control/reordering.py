"""A feedback design with its trees and sites in another order."""

from typing import Any

import numpy as np

from scn_agents.control.design import Design, chain_designs, customers_by_tree, uncertified
from scn_agents.control.design_fields import SUPPLY_SETTINGS, ChainDesign, DemandFilter, LossEstimate
from scn_agents.errors import DesignError
from scn_agents.scenario.network import Network


def reordered(design: Design, network: Network, source: np.ndarray) -> Design:
    """`source` gives for each site of the network the design's site. Whole trees that nothing reads may be left out."""
    old, new = design.forest(), network.forest
    slots = np.repeat(old.slot_state[source] - (np.cumsum(new.delays) - new.delays), new.delays)
    states = new.state(old.stock_state[source], slots + np.arange(len(slots)))
    old_trees = old.tree[source[new.tops]].tolist()
    chains, tree_states = [], {}
    for number, (blank, tree, customers) in enumerate(
        zip(chain_designs(network), old_trees, customers_by_tree(network), strict=True)
    ):
        first = old.trees[tree].start
        tree_states[tree] = states[new.tree_states[number]] - old.tree_states[tree].start
        served = (source[network.customers[customers]] - first).tolist()
        chains.append(_tree(design.chains[tree], blank, source[new.trees[number]] - first, tree_states[tree], served))

    place = {
        (int(old.tree[was]), int(was - old.trees[old.tree[was]].start)): (tree, site - new.trees[tree].start)
        for site, (was, tree) in enumerate(zip(source, new.tree.tolist(), strict=True))
    }
    gains = tuple(
        entry.changed(to=place[entry.to], source=place[entry.source])
        for entry in design.consensus_gains
        if entry.to in place
    )
    moved = design.changed(chains=tuple(chains), consensus_gains=gains, storage=None, parts=None)
    if len(source) < len(old):
        return uncertified(moved, "Trees have gone since the design was made, so it carries no γ².")
    if design.storage is not None:
        moved = moved.changed(storage=design.storage[np.ix_(states, states)])
    if design.parts is not None:
        moved = moved.changed(parts=tuple(_part(part, old_trees, tree_states) for part in design.parts))
    try:
        moved.check()
    except DesignError as error:
        return uncertified(moved, f"Its certificate does not hold for the sites in this order: {error}")
    return moved


def _tree(
    chain: ChainDesign, blank: ChainDesign, sites: np.ndarray, states: np.ndarray, served: list[int]
) -> ChainDesign:
    fields: dict[str, Any] = {key: getattr(blank, key) for key in ("name", "delays", "sites", "suppliers", "customers")}
    fields["gain"] = chain.gain[sites][:, states]
    for key in ("perish_rate", "level", "min_order", "aim", "terms", *SUPPLY_SETTINGS):
        if (values := getattr(chain, key)) is not None:
            fields[key] = values[sites]
    if chain.groups is not None:
        fields["groups"] = tuple(chain.groups[site] for site in sites)
    if chain.storage is not None:
        fields["storage"] = chain.storage[np.ix_(states, states)]
    if chain.moving_average:
        fields["moving_average"] = chain.moving_average.changed(gain=chain.moving_average.gain[sites])
    if chain.demand_gain is None and not chain.filters:
        return chain.changed(**fields)

    demands = [chain.customer_sites.index(site) for site in served]
    if (gain := chain.demand_gain) is not None:
        fields["demand_gain"] = gain[sites][:, demands] if gain.ndim == 2 else gain[sites]

    def moved(model: Any) -> Any:
        if isinstance(model, DemandFilter):
            model = model.changed(preview_gain=model.preview_gain[sites])
        if isinstance(model, LossEstimate):
            model = model.changed(loss_gain=model.loss_gain[sites][:, np.r_[sites, sites + len(sites)]])
        return model

    forecasts = chain.forecasts and tuple(moved(chain.forecasts[demand]) for demand in demands)
    return chain.changed(**fields, forecast=moved(chain.forecast), forecasts=forecasts, losses=moved(chain.losses))


def _part(part: Any, old_trees: list[int], tree_states: dict[int, np.ndarray]) -> Any:
    """A part's storage matrix has its trees in rising order."""
    trees = sorted(part.trees)
    firsts = dict(zip(trees, np.cumsum([0, *(len(tree_states[tree]) for tree in trees)]).tolist(), strict=False))
    trees.sort(key=old_trees.index)
    order = np.concatenate([firsts[tree] + tree_states[tree] for tree in trees])
    return part.changed(trees=tuple(map(old_trees.index, trees)), storage=part.storage[np.ix_(order, order)])

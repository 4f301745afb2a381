"""A Network by [chain, stage], as `Scenario.network` gives it."""

from typing import Any

import numpy as np

from scn_agents.scenario.network import Network

_BY_STAGE = (
    *("target", "capacity", "link_capacity", "perish_rate", "transport_loss", "inventory_loss"),
    *("true_transport_loss", "true_inventory_loss", "steady_order", "initial_stock"),
)


class ChainView:
    """Where the network is not equal chains, its arrays keep one entry for each site."""

    def __init__(self, network: Network) -> None:
        forest = network.forest
        self._network, self.names = network, network.tree_names
        self.chains, self.stages, self.inventories = len(forest.tops), int(forest.depth.max()), network.sites
        self.states = forest.states
        is_grid = forest.are_parallel_chains(forest.depth)

        def shaped(values: np.ndarray) -> np.ndarray:
            return values[forest.walk].reshape(self.chains, self.stages, *values.shape[1:]) if is_grid else values

        for name in _BY_STAGE:
            setattr(self, name, shaped(getattr(network, name)))
        self.delays = shaped(forest.delays)
        self.initial_pipeline = shaped(network.initial_pipeline[np.cumsum(network.true_delays) - 1])
        self.levels = {key: shaped(values) for key, values in network.levels.items()}
        self.costs = {key: shaped(values) for key, values in network.costs.items()}
        if self.costs and is_grid:
            self.costs["shortage_cost"][:, :-1] = self.costs.pop("short_shipment_cost")[:, :-1]
        self.supplier_capacity = network.supplier_capacity[forest.tops]
        self.mean_demand = network.mean_demand[network.customers]
        self.true_demand_factor = network.true_demand_factor[network.customers]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._network, name)

"""What can be tuned in each kind of design.

A parameter has a setting for each site, at 0 for a first guess from the costs. Every kind has the parameter "margin",
which counts standard deviations of the demand that the site's order has to cover.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import ndtr

from scn_agents.control.design import Design, by_tree
from scn_agents.control.policies.costs import newsvendor_factor, step_deviations, unit_costs
from scn_agents.control.policies.lots import lot_allowance, lot_beyond_demand, reorder_margin
from scn_agents.control.policies.supply import supply_settings
from scn_agents.scenario.network import Network
from scn_agents.scenario.supply import NONE
from scn_agents.simulation.ordering import Variants, aim_shift

Settings = dict[str, np.ndarray]
"""For each parameter, [site, candidate]."""


_SUPPLY_RANGES = {
    "express_level": (-3.0, 3.0),
    "express_factor": (-2.0, 2.0),
    "stock_weight": (-1.0, 0.6),
    "old_stock_weight": (-0.5, 1.5),
    "join_share": (-0.5, 0.6),
}
_SUPPLY_MOST = {"stock_weight": 1.3, "join_share": 1.0}


class Parameters(ABC):
    ranges: dict[str, tuple[float, float]]

    def __init__(self, network: Network, design: Design) -> None:
        self.network, self.design, self.ranges = network, design, {"margin": (-4.0, 4.0)}
        forest = network.forest
        covered = forest.delays + network.longest_wait
        deviation = step_deviations(network)
        # Demand that never varies still needs a scale.
        least = 0.05 * np.maximum(network.steady_order, 1e-3 * (network.steady_order.max() or 1))
        lead_time_deviation = network.steady_order * np.sqrt(network.supply.lead_time_moments(forest.delays)[2])
        self.deviation = np.hypot(np.sqrt(covered) * np.maximum(deviation, least), lead_time_deviation)
        # To a supplier, the lots of the sites below are demand that varies.
        lots_below = forest.below(lot_beyond_demand(network) ** 2) - lot_beyond_demand(network) ** 2
        self.scale = np.hypot(self.deviation, np.sqrt(np.maximum(lots_below, 0)) / 3)[:, None]
        self.factor = newsvendor_factor(*unit_costs(network))
        safety = self.factor * np.hypot(np.sqrt(covered) * deviation, lead_time_deviation) * (forest.branches == 0)
        self.guess = (safety - network.target)[:, None]
        """How far the first guess puts each stock from its target."""
        self.supply = {name: values[:, None] for name, values in supply_settings(network, design).items()}
        self.supply_ranges = {name: _SUPPLY_RANGES[name] for name in self.supply}
        self.express_scale = (np.sqrt(network.supply.express_delay + 1) * np.maximum(deviation, least))[:, None]
        self.has_demand = (forest.below(network.mean_demand) > 0)[:, None]

    @abstractmethod
    def variants(self, settings: Settings) -> Variants:
        """How the candidates differ from the design."""

    @abstractmethod
    def fields(self, settings: Settings) -> dict[str, list]:
        """For each tree, the fields that a design with the settings of candidate 0 has."""

    @abstractmethod
    def as_given(self) -> Settings:
        """The settings that the design has."""

    def tuned(self, settings: Settings) -> Design:
        fields, applies = self.fields(settings), self._supply_sites()
        for name, values in self.supply_values(settings).items():
            trees = zip(by_tree(self.network, values[:, 0]), by_tree(self.network, applies[name]), strict=True)
            fields[name] = [own if used.any() else None for own, used in trees]
        return self.design.with_trees(**fields)

    def supply_values(self, settings: Settings) -> dict[str, np.ndarray]:
        """For express, dates, uncertain lead times and joint orders. They move only at the sites that have those."""
        applies, found = self._supply_sites(), {}
        for name, values in self.supply.items():
            scale = self.express_scale if name == "express_level" else 1
            found[name] = values + settings[name] * scale * applies[name][:, None]
            if name in _SUPPLY_MOST:
                found[name] = np.clip(found[name], 0, _SUPPLY_MOST[name])
        return found

    def _supply_sites(self) -> dict[str, np.ndarray]:
        network, supply = self.network, self.network.supply
        return {
            "express_level": supply.express_delay > 0,
            "express_factor": supply.express_delay > 0,
            "stock_weight": ((network.lives > 0) | (supply.lead_time != NONE)) & (network.forest.branches == 0),
            "old_stock_weight": supply.takes_newest & (network.lives > 2),
            "join_share": supply.joint,
        }


class AimParameters(Parameters):
    """The stocks that a feedback steers to. Its gains, and so its certificate, stay as they are."""

    def __init__(self, network: Network, design: Design) -> None:
        super().__init__(network, design)
        self.feedback = design.sparse_feedback()
        self.scale = np.hypot(self.scale, lot_beyond_demand(network)[:, None] / 4)
        self.raised = np.nan_to_num(design.by_site("aim") - network.target)[:, None]

    def variants(self, settings: Settings) -> Variants:
        change = self._aims(settings) - self.network.target[:, None] - self.raised
        return Variants(added_order=aim_shift(self.network, self.feedback, change))

    def _aims(self, settings: Settings) -> np.ndarray:
        return self.has_demand * (self.network.target[:, None] + self.guess + self.scale * settings["margin"])

    def fields(self, settings: Settings) -> dict[str, list]:
        return {"aim": by_tree(self.network, self._aims(settings)[:, 0])}

    def as_given(self) -> Settings:
        return {"margin": (self.raised - self.guess) / self.scale}


class LevelParameters(Parameters):
    """Order-up-to levels, and for s-S the size of a batch. An echelon's level moves with those below it."""

    def __init__(self, network: Network, design: Design, keep_listed: bool = False) -> None:
        super().__init__(network, design)
        self.kept = (network.items.has_listed_levels & (keep_listed and design.strategy == "s-S"))[:, None]
        forest, gain = network.forest, design.local_feedback()
        self.levels, self.batches = design.by_site("level")[:, None], design.by_site("min_order")[:, None]
        self.counted = -gain[:, forest.stock_state]
        """[site, site]: whose stock each level counts."""
        self.rest = (network.longest_wait * network.steady_order - gain @ network.steady_state)[:, None]
        self.allowance = lot_allowance(network, echelon=self.counted.nnz > network.sites)[:, None]
        self.rest += self.allowance
        lots = network.terms.smallest_order * (lot_beyond_demand(network) > 0)
        if not np.isnan(self.batches).any():
            self.ranges["batch"] = (-6.0, 2.0)
            large = self.batches[:, 0] > 2 * network.steady_order * (1 + 1e-9)
            lots = np.maximum(lots, self.batches[:, 0] * large)
        self.ranges |= self.supply_ranges
        self.has_lots = lots[:, None] > 0
        # A large lot is seldom near its end, so it needs a smaller margin, though none that stops the orders.
        margin = reorder_margin(ndtr(-self.factor), self.deviation, lots)
        margin = np.maximum(margin, -network.longest_wait * network.steady_order / 2) - network.target
        self.guess = np.where(self.has_lots & (forest.branches == 0)[:, None], margin[:, None], self.guess)

    def _values(self, settings: Settings) -> tuple[np.ndarray, np.ndarray | None]:
        levels = self.rest + self.counted @ (self.guess + self.scale * settings["margin"])
        if "batch" not in settings:
            return levels * self.has_demand, None
        batches = self.batches * 2 ** settings["batch"]
        levels, batches = (levels + self._batch_stock(batches)) * self.has_demand, batches * self.has_demand
        return np.where(self.kept, self.levels, levels), np.where(self.kept, self.batches, batches)

    def _batch_stock(self, batches: np.ndarray) -> np.ndarray:
        """The level rises with the batch, so that a larger batch leaves about the same margin."""
        small = 0.75 * np.maximum(0, batches - self.network.steady_order[:, None] / 2)
        return np.where(self.has_lots, np.maximum(0, batches - self.allowance), small)

    def variants(self, settings: Settings) -> Variants:
        levels, batches = self._values(settings)
        return Variants(added_order=levels - self.levels, threshold=batches, **self.supply_values(settings))

    def fields(self, settings: Settings) -> dict[str, list]:
        levels, batches = self._values(settings)
        fields = {"level": by_tree(self.network, levels[:, 0])}
        return fields if batches is None else fields | {"min_order": by_tree(self.network, batches[:, 0])}

    def as_given(self) -> Settings:
        extra = self.levels - self.rest - (self._batch_stock(self.batches) if "batch" in self.ranges else 0)
        if self.counted.nnz > self.network.sites:
            extra = extra - np.bincount(self.network.forest.supplier + 1, extra[:, 0], self.network.sites + 1)[1:, None]
        return dict.fromkeys(self.ranges, 0 * extra) | {"margin": (extra - self.guess) / self.scale}


class ProjectionParameters(Parameters):
    """Safety factors, and under a fixed order cost the batches."""

    def __init__(self, network: Network, design: Design) -> None:
        super().__init__(network, design)
        self.factors, self.batch_factors = (values[:, None] for values in design.projection_factors())
        self.ranges = {"margin": (-3.0, 3.0)} | ({"batch": (-2.0, 1.0)} if self.batch_factors.any() else {})
        self.ranges |= self.supply_ranges

    def _batches(self, settings: Settings) -> np.ndarray:
        return self.batch_factors * 2 ** settings.get("batch", 0)

    def variants(self, settings: Settings) -> Variants:
        factors = self.factors + settings["margin"]
        return Variants(safety_factor=factors, batch_factor=self._batches(settings), **self.supply_values(settings))

    def fields(self, settings: Settings) -> dict[str, list]:
        factors = by_tree(self.network, (self.factors + settings["margin"])[:, 0])
        rules = zip(self.design.projections, factors, by_tree(self.network, self._batches(settings)[:, 0]), strict=True)
        return {"projection": [rule.changed(safety_factor=own, batch_factor=batch) for rule, own, batch in rules]}

    def as_given(self) -> Settings:
        return dict.fromkeys(self.ranges, 0 * self.factors)


def parameters_of(network: Network, design: Design, keep_listed: bool = False) -> Parameters:
    """With `keep_listed`, s-S keeps the levels that an item list gives."""
    if design.projections:
        return ProjectionParameters(network, design)
    orders_up_to = design.method is None and all(chain.level is not None for chain in design.chains)
    return LevelParameters(network, design, keep_listed) if orders_up_to else AimParameters(network, design)

"""What can be tuned in each kind of design.

A parameter has a setting for each site, at 0 for a first guess from the costs. Every kind has the parameter "margin",
which counts standard deviations of the demand that the site's order has to cover.
"""

from abc import ABC, abstractmethod

import numpy as np

from scn_agents.control.design import Design, by_tree
from scn_agents.control.policies.projected import newsvendor_factor, unit_costs
from scn_agents.scenario.network import Network
from scn_agents.scenario.variability import deviation_below
from scn_agents.simulation.ordering import Variants, aim_shift

Settings = dict[str, np.ndarray]
"""For each parameter, [site, candidate]."""


class Parameters(ABC):
    ranges: dict[str, tuple[float, float]]
    shared: tuple[str, ...] = ()
    """The parameters that have one setting for the whole network."""

    def __init__(self, network: Network, design: Design) -> None:
        self.network, self.design, self.ranges = network, design, {"margin": (-4.0, 4.0)}
        forest = network.forest
        covered = forest.delays + network.longest_wait
        deviation = deviation_below(forest, network.customers, network.demands, network.noise.demand, network.clock)
        # Demand that never varies still needs a scale.
        least = 0.05 * np.maximum(network.steady_order, 1e-3 * (network.steady_order.max() or 1))
        self.scale = (np.sqrt(covered) * np.maximum(deviation, least))[:, None]
        safety = newsvendor_factor(*unit_costs(network)) * np.sqrt(covered) * deviation * (forest.branches == 0)
        self.guess = (safety - network.target)[:, None]
        """How far the first guess puts each stock from its target."""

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
        fields = self.fields(settings)
        chains = (
            chain.changed(**{key: fields[key][i] for key in fields}) for i, chain in enumerate(self.design.chains)
        )
        return self.design.changed(chains=tuple(chains))


class AimParameters(Parameters):
    """The stocks that a feedback steers to. Its gains, and so its certificate, stay as they are."""

    def __init__(self, network: Network, design: Design) -> None:
        super().__init__(network, design)
        self.feedback = design.sparse_feedback()
        self.raised = np.nan_to_num(design.by_site("aim") - network.target)[:, None]

    def variants(self, settings: Settings) -> Variants:
        change = self.guess + self.scale * settings["margin"] - self.raised
        return Variants(added_order=aim_shift(self.network, self.feedback, change))

    def fields(self, settings: Settings) -> dict[str, list]:
        return {
            "aim": by_tree(self.network, self.network.target + (self.guess + self.scale * settings["margin"])[:, 0])
        }

    def as_given(self) -> Settings:
        return {"margin": (self.raised - self.guess) / self.scale}


class LevelParameters(Parameters):
    """Order-up-to levels, and for s-S the size of a batch. An echelon's level moves with those below it."""

    def __init__(self, network: Network, design: Design) -> None:
        super().__init__(network, design)
        forest, gain = network.forest, design.local_feedback()
        self.levels, self.batches = design.by_site("level")[:, None], design.by_site("min_order")[:, None]
        self.counted = -gain[:, forest.stock_state]
        """[site, site]: whose stock each level counts."""
        self.rest = (network.longest_wait * network.steady_order - gain @ network.steady_state)[:, None]
        if not np.isnan(self.batches).any():
            self.ranges["batch"] = (-6.0, 2.0)

    def _values(self, settings: Settings) -> tuple[np.ndarray, np.ndarray | None]:
        levels = self.rest + self.counted @ (self.guess + self.scale * settings["margin"])
        if "batch" not in settings:
            return levels, None
        # The level rises with the batch, so that a larger batch leaves about the same margin.
        batches = self.batches * 2 ** settings["batch"]
        return levels + self._batch_stock(batches), batches

    def _batch_stock(self, batches: np.ndarray) -> np.ndarray:
        return 0.75 * np.maximum(0, batches - self.network.steady_order[:, None] / 2)

    def variants(self, settings: Settings) -> Variants:
        levels, batches = self._values(settings)
        return Variants(added_order=levels - self.levels, threshold=batches)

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
    """Safety factors, and with recorded demand how fast the forecast moves."""

    shared = ("smoothing", "swing_smoothing")

    def __init__(self, network: Network, design: Design) -> None:
        super().__init__(network, design)
        self.factors = np.concatenate([rule.safety_factor for rule in design.projections])[:, None]
        self.ranges = {"margin": (-3.0, 3.0)}
        if any(plan.series is not None for plan in network.demands):
            self.ranges |= dict.fromkeys(self.shared, (-3.0, 2.0))

    def _rate(self, settings: Settings, name: str) -> np.ndarray:
        return np.minimum(1, getattr(self.design.projections[0], name) * 2 ** settings[name][0])

    def variants(self, settings: Settings) -> Variants:
        rates = [self._rate(settings, name) for name in self.shared if name in settings]
        factors = self.factors + settings["margin"]
        return Variants(safety_factor=factors, smoothing_rates=np.array(rates) if rates else None)

    def fields(self, settings: Settings) -> dict[str, list]:
        rates = {name: self._rate(settings, name)[0] for name in self.shared if name in settings}
        factors = by_tree(self.network, (self.factors + settings["margin"])[:, 0])
        rules = zip(self.design.projections, factors, strict=True)
        return {"projection": [rule.changed(safety_factor=own, **rates) for rule, own in rules]}

    def as_given(self) -> Settings:
        return dict.fromkeys(self.ranges, 0 * self.factors)


def parameters_of(network: Network, design: Design) -> Parameters:
    if design.projections:
        return ProjectionParameters(network, design)
    orders_up_to = design.method is None and all(chain.level is not None for chain in design.chains)
    return LevelParameters(network, design) if orders_up_to else AimParameters(network, design)

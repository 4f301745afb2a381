"""Any scenario as a Gymnasium environment, on the inputs that `compare` uses. It needs the `gym` extra."""

import logging
from typing import Any

import numpy as np

try:
    import gymnasium
except ImportError as error:
    raise ImportError('scn_agents.gym needs the gym extra. In the clone, run: pip install ".[gym]"') from error

from scn_agents import limits
from scn_agents.control.design import Design, chain_designs
from scn_agents.errors import InputError, shown
from scn_agents.scenario.scenario import Scenario, check_scenario
from scn_agents.simulation.agents.inventory import Inventory
from scn_agents.simulation.agents.model import SupplyChainModel
from scn_agents.simulation.rules.orders import within_band

__all__ = ["SupplyChainEnv"]

log = logging.getLogger(__name__)


class _Told(Inventory):
    wanted = wanted_express = 0.0

    def decide_order(self) -> float:
        if self.link.express:
            self.link.express.ordered = float(
                within_band(self.wanted_express, 0.0, np.inf, self.model.plant.whole_units)
            )
        return self.wanted


class SupplyChainEnv(gymnasium.Env):
    """An action is every site's order, in the order of `sites`, and the reward is minus the step's cost.

    An observation is the error state of `linear_model`, then what each site was last asked for, and then the share of
    the week that has passed. `reset(seed=s)` starts run 0 of that seed, and each further `reset()` the next run;
    `options={"run": r}` chooses one.

    With express sources, an action goes on with an express order for each of `express_sites`. With shelf lives, an
    observation goes on with the stock of each site that has dates, by the steps in which it can still be sold.
    """

    def __init__(self, scenario: Scenario) -> None:
        check_scenario(scenario)
        self.scenario, network = scenario, scenario.flat
        self.sites = list(network.names)
        self.express_sites = [self.sites[site] for site in np.flatnonzero(network.supply.express_delay)]
        if not network.costs:
            log.warning("The scenario has no costs, so every reward is 0. `info` has the errors and the fill rate.")
        self._design = Design(strategy="actions", chains=chain_designs(network))
        self.action_space = gymnasium.spaces.Box(
            0 if network.physical else -np.inf, np.inf, (network.sites + len(self.express_sites),), np.float64
        )
        self.observation_space = gymnasium.spaces.Box(
            -np.inf, np.inf, (network.forest.states + network.sites + 1 + int(network.lives.sum()),), np.float64
        )
        self.model: SupplyChainModel | None = None
        self._seed, self._run = int(np.random.default_rng().integers(limits.SEED)), -1

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        if seed is not None:
            self._seed, self._run = seed, -1
        self._run = (options or {}).get("run", (self._run + 1) % limits.RUNS)
        self.model = SupplyChainModel(
            self.scenario, self._design, self._seed, run=self._run, inventory=_Told, collect=False
        )
        return self._observe(self.model)

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        model, orders = self.model, np.asarray(action, dtype=float)
        if model is None or not model.running:
            raise InputError("No run is under way. Call reset() first.")
        regular = len(self.sites)
        if orders.shape == (regular,):
            orders = np.append(orders, np.zeros(len(self.express_sites)))
        if orders.shape != self.action_space.shape or not np.isfinite(orders).all():
            express = ", and then perhaps one for each of env.express_sites" * bool(self.express_sites)
            raise InputError(
                f"action = {shown(action)}: give {regular} finite orders, one for each of env.sites{express}."
            )
        for site, order in zip(model.sites.values(), orders[:regular].tolist(), strict=True):
            site.wanted = order  # type: ignore[attr-defined]
        for name, order in zip(self.express_sites, orders[regular:].tolist(), strict=True):
            model.sites[name].wanted_express = order  # type: ignore[attr-defined]
        model.step()
        model.measure()
        cost = model.cost if model.network.costs else 0.0
        figures = {"cost": cost, "warmup": model.t <= model.network.warmup}
        figures |= {name: float(np.nan_to_num(getattr(model, name))) for name in ("pmae", "tracking", "fill_rate")}
        observation, info = self._observe(model)
        return observation, -cost, False, not model.running, info | figures

    def _observe(self, model: SupplyChainModel) -> tuple[np.ndarray, dict[str, Any]]:
        model.begin_step()
        sites, clock = model.sites.values(), model.network.clock
        errors = [error for chain in model.chains for error in chain.errors]
        # Only the dates of the stock: those of goods on their way are kept by the step in which they will arrive.
        by_date = [amount for site in sites if site.dates for amount in np.diff(site.dates.held, prepend=0)]
        observation = np.array(
            [*errors, *(site.last_request for site in sites), clock.share_of_week(model.t), *by_date]
        )
        stocks, positions = np.array([(site.stock, site.position) for site in sites]).T
        return observation, {"step": model.t, "stock": stocks, "position": positions}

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

__all__ = ["SupplyChainEnv"]

log = logging.getLogger(__name__)


class _Told(Inventory):
    wanted = 0.0

    def decide_order(self) -> float:
        return self.wanted


class SupplyChainEnv(gymnasium.Env):
    """An action is every site's order, in the order of `sites`, and the reward is minus the step's cost.

    An observation is the error state of `linear_model`, then what each site was last asked for, and then the share of
    the week that has passed. `reset(seed=s)` starts run 0 of that seed, and each further `reset()` the next run;
    `options={"run": r}` chooses one.
    """

    def __init__(self, scenario: Scenario) -> None:
        check_scenario(scenario)
        self.scenario, network = scenario, scenario.flat
        self.sites = list(network.names)
        if not network.costs:
            log.warning("The scenario has no costs, so every reward is 0. `info` has the errors and the fill rate.")
        self._design = Design(strategy="actions", chains=chain_designs(network))
        self.action_space = gymnasium.spaces.Box(
            0 if network.physical else -np.inf, np.inf, (network.sites,), np.float64
        )
        self.observation_space = gymnasium.spaces.Box(
            -np.inf, np.inf, (network.forest.states + network.sites + 1,), np.float64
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
        if orders.shape != (len(self.sites),) or not np.isfinite(orders).all():
            raise InputError(
                f"action = {shown(action)}: give {len(self.sites)} finite orders, one for each of env.sites."
            )
        for site, order in zip(model.sites.values(), orders.tolist(), strict=True):
            site.wanted = order  # type: ignore[attr-defined]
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
        observation = np.array([*errors, *(site.last_request for site in sites), clock.share_of_week(model.t)])
        stocks, positions = np.array([(site.stock, site.position) for site in sites]).T
        return observation, {"step": model.t, "stock": stocks, "position": positions}

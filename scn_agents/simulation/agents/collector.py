"""The model's DataCollector."""

from operator import attrgetter, itemgetter
from typing import Any

import numpy as np
import pandas as pd
from mesa import DataCollector, Model

MODEL_COLUMNS = {
    "step": "t",
    "pmae": "pmae",
    "cpmae": "cpmae",
    "tracking": "tracking",
    "fill_rate": "fill_rate",
}
AGENT_COLUMNS = {
    "stock": "opening_stock",
    "backlog": "opening_backlog",
    "order": "order",
    "shipped": "shipped",
    "lost": "step_loss",
}
_read_model = attrgetter(*MODEL_COLUMNS.values())
_read_agent = attrgetter(*AGENT_COLUMNS.values())


class Collector(DataCollector):
    """Reads each agent with one call. The base class makes a call for every value, which costs as much as the step."""

    def __init__(self, agents: list[Any]) -> None:
        super().__init__(model_reporters=MODEL_COLUMNS, agent_reporters=AGENT_COLUMNS)
        self._logged_agents = agents
        self._model_columns = list(self.model_vars.values())
        self._agent_rows: list[tuple[float, ...]] = []

    def collect(self, model: Model) -> None:
        for column, value in zip(self._model_columns, _read_model(model), strict=True):
            column.append(value)
        self._agent_rows += map(_read_agent, self._logged_agents)

    def agent_series(self, agent: Any, column: str) -> np.ndarray:
        rows = self._agent_rows[self._logged_agents.index(agent) :: len(self._logged_agents)]
        return np.fromiter(map(itemgetter(list(AGENT_COLUMNS).index(column)), rows), float, len(rows))

    def get_agent_vars_dataframe(self) -> pd.DataFrame:
        """Indexed like Mesa's own, by Step and AgentID, except that steps count from 0."""
        agents, steps = self._logged_agents, np.array(self.model_vars["step"], dtype=int)
        labels = pd.DataFrame(
            [(agent.unique_id, agent.kind, agent.chain.name, agent.stage) for agent in agents],
            columns=["AgentID", "kind", "chain", "stage"],
        )
        table = labels.iloc[np.tile(np.arange(len(agents)), len(steps))].reset_index(drop=True)
        table.insert(0, "step", np.repeat(steps, len(agents)))
        table[list(AGENT_COLUMNS)] = np.array(self._agent_rows).reshape(-1, len(AGENT_COLUMNS))
        table["site"] = [agent.name for agent in agents] * len(steps)
        return table.assign(Step=table["step"]).set_index(["Step", "AgentID"])

"""The model's DataCollector: Mesa's own, with steps that count from 0 as everywhere else."""

from collections.abc import Iterable, Mapping
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from mesa import DataCollector

MODEL_COLUMNS = {name: name for name in ("step", "pmae", "cpmae", "tracking", "fill_rate", "cost")} | {"step": "t"}
AGENT_COLUMNS = {
    "step": "model.t",
    "kind": "kind",
    "chain": "chain.name",
    "stage": "stage",
    "stock": "opening_stock",
    "backlog": "opening_backlog",
    "order": "order",
    "shipped": "shipped",
    "lost": "step_loss",
    "site": "name",
}
_read_agent = attrgetter("model.t", "unique_id", *AGENT_COLUMNS.values())


def _attribute(name: str, agent: Any) -> Any:
    return getattr(agent, name, None)


class Collector(DataCollector):
    """Reporters may be added at any time. The steps before one was added have None for it."""

    def __init__(
        self, agents: list[Any], model_reporters: Mapping[str, Any], agent_reporters: Mapping[str, Any]
    ) -> None:
        own = {name: attrgetter(path) for name, path in AGENT_COLUMNS.items()}
        super().__init__(model_reporters=MODEL_COLUMNS | dict(model_reporters), agent_reporters=own)
        self.agent_reporters.update(agent_reporters)
        self._logged_agents, self._own = agents, list(own.values())

    def collect(self, model: Any) -> None:
        if len(self.model_reporters) > len(MODEL_COLUMNS):
            logged = len(self.model_vars["step"])
            for name in self.model_reporters:
                column = self.model_vars.setdefault(name, [])
                column += [None] * (logged - len(column))
        super().collect(model)
        # Mesa has counted this step already.
        for records in (self._agent_records, self._agenttype_records):
            if records:
                records[model.t] = records.pop(next(reversed(records)))
        if hasattr(self, "_collection_steps"):
            self._collection_steps[-1] = model.t

    def _record_agents(self, model: Any) -> Iterable[tuple[Any, ...]]:
        """Mesa makes a call for every value, which for the built-in columns would cost as much as the step."""
        reporters = list(self.agent_reporters.values())
        if reporters == self._own:
            return map(_read_agent, self._logged_agents)
        for name, reporter in self.agent_reporters.items():
            if isinstance(reporter, str):
                # The agents are of several kinds, and newer Mesa refuses an attribute that some of them lack.
                self.agent_reporters[name] = partial(_attribute, reporter)
            elif isinstance(reporter, list):
                self._new_agent_reporter(name, reporter)
        reporters = list(self.agent_reporters.values())
        return ((model.t, agent.unique_id, *(report(agent) for report in reporters)) for agent in self._logged_agents)

    def agent_series(self, agent: Any, column: str) -> np.ndarray:
        row, place = self._logged_agents.index(agent), 2 + list(self.agent_reporters).index(column)
        return np.array([rows[row][place] for rows in self._agent_records.values()])

    def get_agent_vars_dataframe(self) -> pd.DataFrame:
        width = 2 + len(self.agent_reporters)
        for rows in self._agent_records.values():
            if len(rows[0]) < width:
                rows[:] = [row + (None,) * (width - len(row)) for row in rows]
        return super().get_agent_vars_dataframe()

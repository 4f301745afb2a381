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
    "stock": "step_log.opening_stock",
    "backlog": "step_log.opening_backlog",
    "order": "order",
    "shipped": "step_log.shipped",
    "lost": "step_log.lost",
    "site": "name",
}
_CHANGING = ("stock", "backlog", "order", "shipped", "lost")
_read_model = attrgetter(*MODEL_COLUMNS.values())
_read_labels = attrgetter("unique_id", "kind", "chain.name", "stage", "name")


class _Rows:
    """One step's records as Mesa has them. They are put together when read, which keeps a step cheap."""

    __slots__ = ("amounts", "labels", "step")

    def __init__(self, step: int, labels: list[tuple[Any, ...]], amounts: tuple[tuple[float, ...], ...]) -> None:
        self.step, self.labels, self.amounts = step, labels, amounts

    def __len__(self) -> int:
        return len(self.amounts)

    def __getitem__(self, row: int) -> tuple[Any, ...]:
        number, kind, chain, stage, name = self.labels[row]
        amounts, usual = self.amounts[row], len(_CHANGING)
        return self.step, number, self.step, kind, chain, stage, *amounts[:usual], name, *amounts[usual:]


def _attribute(name: str, agent: Any) -> Any:
    return getattr(agent, name, None)


class Collector(DataCollector):
    """Reporters may be added at any time. The steps before one was added have None for it."""

    def __init__(
        self,
        agents: list[Any],
        flows: Iterable[str],
        model_reporters: Mapping[str, Any],
        agent_reporters: Mapping[str, Any],
    ) -> None:
        """`flows` are those of the scenario's supply. Goods among them get a column, after the usual ones."""
        further = {name: f"step_log.{name}" for name in ("expired", "express") if name in flows}
        own = {name: attrgetter(path) for name, path in (AGENT_COLUMNS | further).items()}
        self._read_amounts = attrgetter(*(AGENT_COLUMNS[name] for name in _CHANGING), *further.values())
        super().__init__(model_reporters=MODEL_COLUMNS | dict(model_reporters), agent_reporters=own)
        self.agent_reporters.update(agent_reporters)
        self._logged_agents, self._labels = agents, list(map(_read_labels, agents))
        self._built_in: tuple[dict[str, Any], ...] = (dict(MODEL_COLUMNS), dict(own), {})

    def collect(self, model: Any) -> None:
        if (self.model_reporters, self.agent_reporters, self.agenttype_reporters) == self._built_in:
            # Mesa makes a call for every value, which for these columns would cost as much as the step.
            for column, value in zip(self.model_vars.values(), _read_model(model), strict=False):
                column.append(value)
            amounts = tuple(map(self._read_amounts, self._logged_agents))
            self._agent_records[model.t] = _Rows(model.t, self._labels, amounts)
            getattr(self, "_collection_steps", []).append(model.t)
            return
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
        for step, rows in self._agent_records.items():
            if len(rows[0]) < width:
                self._agent_records[step] = [row + (None,) * (width - len(row)) for row in rows]
        return super().get_agent_vars_dataframe()

"""A forecaster of one run, made to serve many."""

from copy import deepcopy

import numpy as np

from scn_agents.forecasting.protocol import Forecaster, Forecasts


class EachRun:
    """Runs share one forecaster until their demand differs, as when a surge strikes one of them."""

    def __init__(self, forecaster: Forecaster) -> None:
        self.forecasters, self.of_run = [forecaster], np.zeros(1, dtype=int)

    def advance(self, demand: np.ndarray, usable: np.ndarray, horizon: int) -> Forecasts:
        self.of_run = np.resize(self.of_run, max(len(self.of_run), demand.shape[2]))
        demands: dict[tuple[int, bytes], int] = {}
        first_runs: dict[int, int] = {}
        for run, before in enumerate(self.of_run.tolist() if len(self.of_run) > 1 else ()):
            key = (before, demand[..., run].tobytes())
            if key not in demands:
                if before in first_runs:
                    self.forecasters.append(deepcopy(self.forecasters[before]))
                demands[key] = len(self.forecasters) - 1 if before in first_runs else before
                first_runs[demands[key]] = run
            self.of_run[run] = demands[key]
        tables = [
            forecaster.advance(demand[..., first_runs.get(number, 0), None], usable, horizon)
            for number, forecaster in enumerate(self.forecasters)
        ]
        if len(tables) == 1:
            return tables[0]
        means, variances = (
            np.concatenate([table[part] for table in tables], axis=3)[..., self.of_run] for part in (0, 1)
        )
        return Forecasts(means, variances)

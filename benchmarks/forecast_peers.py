"""statsforecast's forecasts of replayed rows, for forecasts.py. It runs in the peers' environment.

Usage: forecast_peers.py RECORD.npz MODEL OUT.npz
A model is fitted every `refit` steps, and between the fits it takes in each new row with the parameters that it has.
"""

import sys
import time
import warnings

import numpy as np
from statsforecast.models import MSTL, AutoETS

warnings.simplefilter("ignore")
record, name = np.load(sys.argv[1]), sys.argv[2]
sales, (history, horizon, season, refit) = record["sales"], record["settings"]
means = np.zeros((len(sales) - history, sales.shape[1], horizon))
start = time.process_time()
for series, own in enumerate(sales.T):
    for step in range(len(means)):
        past = own[: history + step]
        if np.ptp(past) == 0:
            means[step, series] = past[0]
        elif step % refit == 0 or np.ptp(past[:-1]) == 0:
            model = {"AutoETS": AutoETS, "MSTL": MSTL}[name](season_length=int(season)).fit(past)
            means[step, series] = model.predict(horizon)["mean"]
        else:
            means[step, series] = model.forward(past, horizon)["mean"]
np.savez(sys.argv[3], means=np.maximum(means, 0), seconds=time.process_time() - start)

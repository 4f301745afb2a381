"""Prints stockpyl's optimal cost for each chain of workload.SERIAL_CHAINS, as JSON. It runs among the peers."""

import json

import numpy as np
from stockpyl import helpers, ssm_serial
from support.workload import SERIAL_CHAINS


def _find_nearest(array: np.ndarray, values: float | np.ndarray, *rest: object) -> np.ndarray:
    """stockpyl 1.0.2 passes its helper plain numbers, which that cannot take under NumPy 2."""
    return helpers.find_nearest(np.asarray(array), np.atleast_1d(values), *rest).reshape(np.shape(values))


ssm_serial.find_nearest = _find_nearest


def optimum(delays: list[int], holding: list[float], backlog: float, mean: float, deviation: float) -> float:
    # The last stage's order also covers the step of its arrival, and goods in transit cost nothing here.
    leads = [*delays[:-1], delays[-1] + 1]
    echelon = [cost - before for cost, before in zip(holding, [0, *holding], strict=False)]
    nodes = list(range(len(delays), 0, -1))
    _, cost = ssm_serial.optimize_base_stock_levels(
        num_nodes=len(delays),
        node_order_in_system=nodes,
        echelon_holding_cost=dict(zip(nodes, echelon, strict=True)),
        lead_time=dict(zip(nodes, leads, strict=True)),
        stockout_cost=backlog,
        demand_mean=mean,
        demand_standard_deviation=deviation,
        x_num=2000,
        d_num=200,
    )
    return cost - mean * sum(lead * price for lead, price in zip(leads[1:], holding, strict=False))


print(json.dumps([optimum(*chain) for chain in SERIAL_CHAINS]))

"""Times the other simulators and prints JSON. It runs in their own environment: see support/peers.txt."""

import json
from importlib.metadata import version

import numpy as np
import SupplyNetPy.Components as scm
from deepbullwhip.chain.config import EchelonConfig
from deepbullwhip.chain.serial import SerialSupplyChain
from deepbullwhip.chain.vectorized import VectorizedSupplyChain
from stockpyl.sim import simulation
from stockpyl.supply_chain_network import owmr_system, serial_system
from support.workload import DELAY, DEVIATION, MEAN, PATHS, SHOPS, STAGES, STEPS, rate

LEVEL = (DELAY + 2) * MEAN
ECHELONS = [EchelonConfig(f"stage {k}", DELAY, holding_cost=0.5, backorder_cost=1) for k in range(STAGES)]
rng = np.random.default_rng(0)


def demand_and_forecasts(*shape: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return rng.normal(MEAN, DEVIATION, shape), np.full(shape, float(MEAN)), np.full(shape, float(DEVIATION))


def deepbullwhip_vectorised() -> object:
    return VectorizedSupplyChain(ECHELONS).simulate(*demand_and_forecasts(PATHS, STEPS))


def deepbullwhip_serial() -> object:
    return SerialSupplyChain.from_config(ECHELONS).simulate(*demand_and_forecasts(STEPS))


def supplynetpy() -> object:
    stage = {
        "node_type": "distributor",
        "capacity": LEVEL,
        "initial_level": LEVEL,
        "inventory_holding_cost": 0.5,
        "replenishment_policy": scm.SSReplenishment,
        "product_buy_price": 1,
        "product_sell_price": 2,
    }
    nodes = [{"ID": "N0", "name": "supplier", "node_type": "infinite_supplier"}]
    links = []
    for k in range(1, STAGES + 1):
        nodes.append(stage | {"ID": f"N{k}", "name": f"stage {k}", "policy_param": {"s": LEVEL - 1, "S": LEVEL}})
        links.append({"ID": f"L{k}", "source": f"N{k - 1}", "sink": f"N{k}", "cost": 1, "lead_time": lambda: DELAY})
    customer = {
        "ID": "C",
        "name": "customer",
        "order_arrival_model": lambda: 1,
        "order_quantity_model": lambda: max(1, rng.normal(MEAN, DEVIATION)),
        "demand_node": f"N{STAGES}",
    }
    return scm.simulate_sc_net(scm.create_sc_net(nodes, links, [customer]), sim_time=STEPS, logging=False)


def stockpyl() -> object:
    network = serial_system(
        STAGES,
        local_holding_cost=0.5,
        stockout_cost=1,
        shipment_lead_time=DELAY,
        demand_type="N",
        mean=MEAN,
        standard_deviation=DEVIATION,
        policy_type="BS",
        base_stock_level=LEVEL,
    )
    return simulation(network, STEPS, rand_seed=0, progress_bar=False, consistency_checks="N")


def stockpyl_tree() -> object:
    network = owmr_system(
        SHOPS,
        local_holding_cost=0.5,
        stockout_cost=1,
        shipment_lead_time=DELAY,
        demand_type="N",
        mean=MEAN,
        standard_deviation=DEVIATION,
        policy_type="BS",
        base_stock_level=[SHOPS * LEVEL] + [LEVEL] * SHOPS,
    )
    return simulation(network, STEPS, rand_seed=0, progress_bar=False, consistency_checks="N")


if __name__ == "__main__":
    rates = {
        "vectorised": {f"deepbullwhip {version('deepbullwhip')}, vectorised": rate(deepbullwhip_vectorised, PATHS)},
        "one run": {
            f"deepbullwhip {version('deepbullwhip')}, serial": rate(deepbullwhip_serial, 1),
            f"SupplyNetPy {version('SupplyNetPy')}": rate(supplynetpy, 1),
            f"stockpyl {version('stockpyl')}": rate(stockpyl, 1),
        },
        "tree": {f"stockpyl {version('stockpyl')}, tree": rate(stockpyl_tree, (SHOPS + 1) / STAGES)},
    }
    print(json.dumps(rates))

import numpy as np
import pytest
from helpers import history, small
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import names, scenarios
from scipy.linalg import block_diag

from scn_agents import Coordinator, SupplyChainModel
from scn_agents.control.linear_model import network_model
from scn_agents.simulation.inputs import Inputs


def assert_close(found, expected, what=""):
    scale = max(1, np.abs(expected).max())
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9 * scale, err_msg=what)


@settings(max_examples=120)
@given(scenarios(), names)
def test_engines_agree_and_conserve_goods(scenario, name):
    design = Coordinator(scenario, cache=False).design(name)
    batch, mesa = (history(scenario, design, engine, seed=3, runs=range(5, 7)) for engine in ("batch", "mesa"))
    for key in batch:
        assert_close(mesa[key], batch[key], key)

    start, stages = Inputs(scenario, 3, range(5, 7), 2), scenario.network.stages
    for run in (batch, mesa):
        supplied, sold = run["dispatched"][::stages].sum(0), run["sold"][stages - 1 :: stages].sum(0)
        gone = sum(run[key].sum(0) for key in ("perished", "lost", "spilled"))
        change = run["stock"].sum(0) + run["slots"].sum(0) - start.stock.sum(0) - start.slots.sum(0)
        assert_close(sold + gone + change, supplied)
        if scenario.plant.model == "physical":
            assert min(run[key].min() for key in ("stock", "slots", "order", "served", "spilled")) >= 0
            assert (run["served"] <= run["demand"] + 1e-9).all()


@given(scenarios(linear=True, disturbed=False), st.sampled_from(["lssc", "lsfc", "gcc", "dcc-u", "sparse"]))
def test_linear_plant_is_the_matrix_recursion(scenario, name):
    network, design = scenario.network, Coordinator(scenario, cache=False).design(name)
    plant = network_model(network.delays, network.perish_rate)
    F = block_diag(*(chain.gain for chain in design.chains)) + design.consensus_matrix() @ plant.C
    G = block_diag(
        *((np.zeros(network.stages) if c.demand_gain is None else c.demand_gain)[:, None] for c in design.chains)
    )
    inputs = Inputs(scenario, 0, [0], 1)
    slots = np.split(inputs.slots[:, 0], np.cumsum(network.delays.sum(axis=1))[:-1])
    stocks = np.split(inputs.stock[:, 0], network.chains)
    x = np.concatenate([np.r_[stocks[i], slots[i]] - network.steady_state(i) for i in range(network.chains)])
    expected, last = [], np.zeros(network.chains)
    for draws in inputs.blocks():
        for losses, demand in zip(draws.losses[..., 0], draws.demand[..., 0], strict=True):
            expected.append(plant.C @ x)
            r = losses.sum(axis=0) - (network.transport_loss + network.inventory_loss).ravel()
            r[network.stages - 1 :: network.stages] += demand - network.mean_demand
            x, last = plant.A @ x + plant.B @ (F @ x + G @ last) + plant.D @ r, demand - network.mean_demand
    for engine in ("batch", "mesa"):
        assert_close(history(scenario, design, engine)["error"][..., 0], np.array(expected))


@given(scenarios(disturbed=False), st.sampled_from(["dcc-c", "dcc-u", "sparse", "adaptive"]), st.booleans())
def test_true_gain_never_exceeds_the_certified(scenario, name, by_lmi):
    design = Coordinator(scenario.with_values({"design.method": "auto" if by_lmi else "riccati"})).design(name)
    assert design.true_gamma_squared <= design.certified_gamma_squared


@given(scenarios(), names)
def test_activation_order_changes_nothing(scenario, name):
    design = Coordinator(scenario, cache=False).design(name)
    orderly, shuffled = (SupplyChainModel(scenario, design, rng=1) for _ in range(2))
    orderly.run()
    while shuffled.running:
        for agents in (shuffled.inventories, shuffled.links, shuffled.customers, shuffled.shippers):
            agents.shuffle(inplace=True)
        shuffled.step()
    assert shuffled.history().equals(orderly.history())


@pytest.mark.parametrize("engine", ["batch", "mesa"])
@pytest.mark.parametrize("name", ["sparse", "adaptive", "order-up-to"])
@pytest.mark.parametrize("source", ["recorded", "shifted"])
def test_no_order_depends_on_later_demand(name, engine, source):
    def orders(factor):
        values = [20 + t % 7 * 3 + t % 5 for t in range(68)]
        changed = values[:48] + [factor * value for value in values[48:]]
        scenario = (
            small(chains__0__demand={"values": changed, "history": 28}, step="1d")
            if source == "recorded"
            else small(events=[{"kind": "demand-shift", "at": 20, "factor": factor}])
        )
        return history(scenario, Coordinator(scenario, cache=False).design(name), engine)["order"]

    usual, doubled = orders(1), orders(2)
    # Demand differs from step 20 on, and the orders of step 20 are placed before it is known.
    np.testing.assert_array_equal(usual[:21], doubled[:21])
    assert not np.allclose(usual[21], doubled[21])


@pytest.mark.parametrize("name", ["lsfc", "adaptive"])
def test_a_chain_without_links_ignores_the_others(name):
    calm = small(design__max_links=0)
    struck = calm.with_values(
        {"events": [{"kind": "demand-surge", "at": 3, "duration": 9, "factor": 3, "sites": ["chain-2"]}]}
    )
    design = Coordinator(calm).design(name)
    before, after = (history(scenario, design, "mesa")["order"] for scenario in (calm, struck))
    np.testing.assert_array_equal(before[:, :2], after[:, :2])
    assert not np.allclose(before[:, 2:], after[:, 2:])

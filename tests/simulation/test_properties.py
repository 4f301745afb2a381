import numpy as np
import pytest
from helpers import history, small
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import names, scenario_keys, scenarios
from scipy.linalg import block_diag

from scn_agents import Coordinator, Scenario, SupplyChainModel
from scn_agents.control.linear_model import state_space
from scn_agents.simulation.inputs import Inputs, Stream


def assert_close(found, expected, what=""):
    scale = max(1, np.abs(expected).max())
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9 * scale, err_msg=what)


@settings(max_examples=80)
@given(scenarios(), names)
def test_engines_agree_and_conserve_goods(scenario, name):
    check_engines(scenario, name)


@settings(max_examples=80)
@given(scenarios(linear=False, supply=True), st.sampled_from(["projected", "base-stock", "s-S"]) | names)
def test_they_do_so_with_dates_uncertain_lead_times_express_and_suppliers(scenario, name):
    check_engines(scenario, name)


def check_engines(scenario, name):
    design = Coordinator(scenario, cache=False).design(name)
    batch, mesa = (history(scenario, design, engine, seed=3, runs=range(5, 7)) for engine in ("batch", "mesa"))
    for key in batch:
        assert_close(mesa[key], batch[key], key)

    start = Inputs(scenario.flat, 3, range(5, 7), 2)
    for run in (batch, mesa):
        supplied = run["dispatched"][scenario.flat.forest.tops].sum(0)
        loses_sales = scenario.plant.shortage == "lost" and scenario.plant.model == "physical"
        sold = run["served" if loses_sales else "demand"].sum((0, 1)) - run["lacking"].sum(0)
        gone = sum(run[key].sum(0) for key in ("perished", "lost", "spilled", "expired") if key in run)
        change = run["stock"].sum(0) + run["slots"].sum(0) - start.stock.sum(0) - start.slots.sum(0)
        assert_close(sold + gone + change, supplied)
        if scenario.plant.model == "physical":
            assert min(run[key].min() for key in ("stock", "slots", "order", "served", "spilled")) >= 0
            assert (run["served"] <= run["demand"] + 1e-9).all()


@given(scenario_keys(chains_only=True), names, st.randoms(use_true_random=False))
def test_a_chain_written_as_sites_equals_the_chain(keys, name, random):
    chains, places = [], {}
    for site in keys["sites"]:
        chains += [] if "from" in site else [[]]
        chains[-1].append(site)
        places[site["name"]] = f"chain-{len(chains)}/{len(chains[-1])}"
        # A chain has one range of initial slots for all its stages.
        site["initial_pipeline"] = {"uniform": [0, 150]}
    unset = {"capacity": np.inf, "link_capacity": np.inf, "transport_loss": 0, "inventory_loss": 0, "target": 0}
    unset |= {"perish_rate": 0, "true_transport_loss_factor": 1, "true_inventory_loss_factor": 1}
    tables = [
        {key: [site.get(key, default) for site in chain] for key, default in unset.items()}
        | {key: chain[0].get(key) for key in ("initial_stock", "initial_pipeline", "supplier_capacity")}
        | {"delays": [site["delay"] for site in chain], "demand": chain[-1]["demand"]}
        for chain in chains
    ]

    def renamed(value):
        if isinstance(value, dict):
            return {key: renamed(inner) for key, inner in value.items()}
        return [renamed(inner) for inner in value] if isinstance(value, list) else places.get(value, value)

    as_chains = Scenario(**renamed(keys) | {"sites": [], "chains": tables})
    # Which links dcc-u finds depends on the order of the unknowns, and a search stops within a tolerance.
    exact_in_any_order = name not in ("dcc-u", "sparse", "adaptive")
    order = [site for chain in chains for site in (random.sample(chain, len(chain)) if exact_in_any_order else chain)]
    as_sites = Scenario(**keys | {"sites": order})
    one, other = (history(each, Coordinator(each, cache=False).design(name)) for each in (as_chains, as_sites))
    rows = [as_sites.flat.site(name) for name in places]
    assert_close(other["served"], one["served"])
    assert_close(other["order"][:, rows], one["order"])


@given(scenarios(linear=True, disturbed=False), st.sampled_from(["lssc", "lsfc", "gcc", "dcc-u", "sparse"]))
def test_linear_plant_is_the_matrix_recursion(scenario, name):
    network, design = scenario.flat, Coordinator(scenario, cache=False).design(name)
    plant = state_space(network.forest, network.perish_rate)
    F = block_diag(*(chain.gain for chain in design.chains)) + design.consensus_matrix() @ plant.C
    G = np.zeros((network.sites, len(network.customers)))
    if name == "sparse":
        G = block_diag(*(chain.demand_gain.reshape(len(chain.delays), -1) for chain in design.chains))
    inputs = Inputs(network, 0, [0], 1)
    x, stream = network.forest.state(inputs.stock[:, 0], inputs.slots[:, 0]) - network.steady_state, Stream(inputs)
    expected, last = [], np.zeros(len(network.customers))
    for step in range(network.steps):
        draws = stream.draw(range(step, step + 1))
        expected.append(plant.C @ x)
        surprise = draws.demand[0, :, 0] - network.mean_demand[network.customers]
        r = draws.losses[0, ..., 0].sum(axis=0) - network.transport_loss - network.inventory_loss
        x = plant.A @ x + plant.B @ (F @ x + G @ last) + plant.D @ (r + network.by_site(surprise))
        # Sales without stock are no measure of demand.
        hidden = [plan.unknown is not None and plan.unknown[plan.history + step].any() for plan in network.demands]
        last = np.where(hidden, last, surprise)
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
        for agents in (shuffled._inventories, shuffled._links, shuffled._customers, shuffled._shippers):
            shuffled.random.shuffle(agents)
        shuffled.step()
    assert shuffled.history().equals(orderly.history())


@pytest.mark.parametrize("engine", ["batch", "mesa"])
@pytest.mark.parametrize("name", ["sparse", "adaptive", "order-up-to", "projected"])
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


@pytest.mark.parametrize("name", ["lsfc", "adaptive", "projected"])
def test_a_chain_without_links_ignores_the_others(name):
    calm = small(design__max_links=0)
    struck = calm.with_values(
        {"events": [{"kind": "demand-surge", "at": 3, "duration": 9, "factor": 3, "sites": ["chain-2"]}]}
    )
    design = Coordinator(calm).design(name)
    before, after = (history(scenario, design, "mesa")["order"] for scenario in (calm, struck))
    np.testing.assert_array_equal(before[:, :2], after[:, :2])
    assert not np.allclose(before[:, 2:], after[:, 2:])

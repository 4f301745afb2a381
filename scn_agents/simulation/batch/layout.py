"""Any Design, laid out for the kernel."""

from typing import Any, NamedTuple

import numpy as np

from scn_agents.compiling import aligned
from scn_agents.control.design import Design
from scn_agents.control.design_fields import nonzero_entries
from scn_agents.control.policies.projected import projection_horizons
from scn_agents.errors import InputError
from scn_agents.scenario.network import Network
from scn_agents.simulation.batch.state import GAIN, LANES, NODE, TRANSFER, Extras, Options, State
from scn_agents.simulation.batch.supply_state import SupplyState, add_to_ledger, start_supply, supply_megabytes
from scn_agents.simulation.inputs import Inputs
from scn_agents.simulation.ordering import Variants, order_constants
from scn_agents.simulation.rules.observation import blank_observation
from scn_agents.simulation.rules.planning import needs_planning
from scn_agents.simulation.rules.projector import start_projector
from scn_agents.simulation.rules.supply.plan import start_supply_plan
from scn_agents.simulation.trace import FLOWS

_WITHIN_TREE = -1
_MOST_FORECASTS = 3_000_000


class Batch(NamedTuple):
    """All that changes while one design runs."""

    state: State
    extras: Extras | None
    supply: SupplyState | None


class Layout:
    """The signals are the error state, the last demands, the forecasts' orders, the request sums and the losses."""

    def __init__(self, network: Network, design: Design) -> None:
        self.network, self.design = network, design
        forest, plant, chains = network.forest, network.plant, design.chains
        forecasts = any(chain.filters for chain in chains)
        projects = bool(design.projections)
        plans = needs_planning(network, design)
        self.looks_ahead = forecasts or plans or bool(network.terms.closed.any())
        averages = any(chain.moving_average for chain in chains)
        sizes = [
            forest.states,
            len(network.customers),
            *(network.sites * n for n in (self.looks_ahead, averages, 2 * forecasts)),
        ]
        self.first_demand, self.first_forecast, self.first_request, self.first_loss, self.signals = np.cumsum(sizes)
        self.options = Options(
            network.physical,
            network.floor,
            plant.shortage == "backorder",
            plant.loss_at == "dispatch",
            plant.whole_units,
            plant.rationing == "priority",
            any(chain.demand_gain is not None for chain in chains),
            forecasts
            or plant.whole_units
            or bool(network.true_transport_loss.any() or network.true_inventory_loss.any()),
            network.supply.in_use
            or any(
                event.table.kind in ("supplier-outage", "link-closure", "late-delivery") for event in network.events
            ),
            any(chain.min_order is not None for chain in chains),
            bool(network.costs) or network.supply.in_use,
            plans,
        )
        self.supplied = np.concatenate(network.claim_order)
        self.fields = self._plant_fields() | vars(order_constants(network, design))
        self.gains = self._gains(self.fields.pop("aimed_state"))
        self.horizon = int(projection_horizons(network).max()) if projects else 0
        if (ahead := len(network.customers) * self.horizon) > _MOST_FORECASTS:
            raise InputError(
                f"To simulate projected takes {ahead:,} forecasts at each step, over the limit of "
                f"{_MOST_FORECASTS:,}. Compare on some of the products, by data.where. `tune` and `orders` take all."
            )
        self.needs_extras = projects or self.plant_needs_extras(network)

    @staticmethod
    def plant_needs_extras(network: Network) -> bool:
        """Plain chains do with a part of the kernel, which compiles sooner."""
        return bool(
            network.forest.branches.max() > 1
            or len(network.lanes)
            or network.terms.apply.any()
            or network.supply.in_use
        )

    def _plant_fields(self) -> dict[str, Any]:
        network, forest = self.network, self.network.forest
        copied = ("target", "capacity", "transport_loss", "inventory_loss", "mean_demand")
        return {name: getattr(network, name) for name in (*copied, "planned_request")} | {
            "site": np.arange(network.sites),
            "supplier": forest.supplier,
            "customer": network.by_site(np.arange(len(network.customers)), -1),
            "first_supplied": np.cumsum(forest.branches) - forest.branches,
            "branches": forest.branches,
            "state": forest.stock_state,
            "slot_state": forest.slot_state,
            "first_slot": np.cumsum(forest.delays) - forest.delays,
            "delay": forest.delays,
            "perish_rate": network.true_perish_rate,
            "true_delay": network.true_delays,
            "length": network.link_lengths,
            "ring": np.cumsum(network.link_lengths) - network.link_lengths,
            "calendar": network.terms.calendar,
            "has_terms": network.terms.apply,
            "min_order": network.terms.min_order,
            "pack_size": network.terms.pack_size,
            "steady": network.steady_order,
            "limit": np.minimum(network.link_capacity, network.supplier_capacity),
        }

    def _gains(self, aimed_state: np.ndarray) -> np.ndarray:
        """Also gives the nodes the fields that lead to their gains and signals."""
        network, design, forest, fields = self.network, self.design, self.network.forest, self.fields
        for name in ("window", "loss_signal", "loss_prior_steps", "loss_memory_steps"):
            fields[name] = np.zeros(network.sites)
        fields["request_signal"] = self.first_request + fields["site"]
        parts, first_customer = [nonzero_entries(design.local_feedback())], self.first_demand
        for chain, tree in zip(design.chains, forest.trees, strict=True):
            sites = fields["site"][tree]
            if chain.demand_gain is not None:
                rows, columns, values = nonzero_entries(chain.demand_gain.reshape(len(sites), -1))
                parts.append((sites[rows], first_customer + columns, values))
            first_customer += np.count_nonzero(fields["customer"][tree] >= 0)
            if average := chain.moving_average:
                fields["window"][tree] = average.window
                parts.append((sites, self.first_request + sites, average.gain / average.window))
            if losses := chain.loss_estimate:
                fields["loss_signal"][tree] = signals = self.first_loss + 2 * sites
                fields["loss_prior_steps"][tree] = losses.loss_prior_steps
                fields["loss_memory_steps"][tree] = losses.loss_memory_steps
                rows, columns, values = nonzero_entries(losses.loss_gain)
                parts.append((sites[rows], np.concatenate([signals, signals + 1])[columns], values))
            if self.looks_ahead:
                parts.append((sites, self.first_forecast + sites, np.ones(len(sites))))
        to, source, values = design.neighbour_entries()
        parts.append((to, design.neighbour_states(), values))
        rows, signals, values = map(np.concatenate, zip(*parts, strict=True))
        gains = np.zeros(len(rows), GAIN)
        gains["signal"], gains["gain"], gains["source"] = signals, values, _WITHIN_TREE
        gains["source"][len(rows) - len(to) :] = np.where(forest.tree[to] != forest.tree[source], source, _WITHIN_TREE)
        gains["if_silent"][len(rows) - len(to) :] = (values * aimed_state[np.minimum(signals, forest.states - 1)])[
            len(rows) - len(to) :
        ]
        is_link = gains["source"] != _WITHIN_TREE
        fields["end_gain"] = np.cumsum(counts := np.bincount(rows, minlength=network.sites))
        fields["first_gain"] = fields["end_gain"] - counts
        fields["first_link"] = fields["end_gain"] - np.bincount(rows[is_link], minlength=network.sites)
        return gains[np.lexsort((is_link, rows))]

    @property
    def megabytes(self) -> float:
        """Of the state of one batch of runs, roughly."""
        ahead = len(self.network.customers) * (self.horizon + 8) * bool(self.design.projections)
        return (self.network.sites * NODE.itemsize + 16 * LANES * (self.signals + ahead)) / 1e6 + supply_megabytes(
            self.network
        )

    def start(self, inputs: Inputs, with_extras: bool, variants: Variants) -> Batch:
        network = self.network
        nodes = aligned((network.sites,), NODE)
        for name, values in self.fields.items():
            nodes[name] = values[:, None] if NODE[name].shape else values
        nodes["stock"] = inputs.stock
        signals, slots = aligned((self.signals, LANES)), aligned((len(inputs.slots), LANES))
        slots[:] = inputs.slots
        can_be_cut = any(event.table.kind == "communication-loss" for event in network.events)
        state = State(
            nodes=nodes,
            supplied=self.supplied,
            slots=slots,
            signals=signals,
            last_demand=signals[self.first_demand : self.first_forecast],
            forecast_orders=signals[self.first_forecast : self.first_request],
            gains=self.gains,
            cuts=np.zeros((len(self.gains) * can_be_cut, LANES), dtype=np.int32),
            requests=np.zeros((network.sites, nodes["window"].max(), LANES)),
        )
        extras = self._extras(variants) if with_extras else None
        if variants.added_order is not None:
            nodes["base"] += variants.added_order
        if variants.threshold is not None:
            nodes["threshold"] = np.where(np.isinf(nodes["threshold"]), -np.inf, variants.threshold)
        if not network.supply.in_use:
            return Batch(state, extras, None)
        plan = start_supply_plan(network, self.design, LANES, self.horizon, variants)
        return Batch(state, extras, start_supply(network, inputs, plan))

    def _extras(self, variants: Variants) -> Extras:
        network = self.network
        transfers = np.zeros(len(network.lanes), TRANSFER)
        for name, values in vars(network.lanes).items():
            transfers[name] = values
        claims = aligned((network.forest.branches.max() + 1, LANES))
        return Extras(
            transfers if network.physical else transfers[:0],
            claims,
            aligned((LANES,)),
            start_projector(network, self.design, LANES, variants),
            blank_observation(network, self.horizon, LANES if self.options.plans else 0),
        )

    def ledger(self, batch: Batch, steps_done: int, runs: int) -> dict[str, np.ndarray]:
        state, delays = batch.state, self.network.link_lengths
        ring, length = np.repeat(self.fields["ring"], delays), np.repeat(delays, delays)
        oldest_first = ring + (np.arange(len(ring)) - ring + steps_done) % length
        totals = {name: state.nodes[name][:, :runs].copy() for name in ("stock", "lacking", *FLOWS)}
        if not (self.options.backorder and self.options.physical):
            totals["lacking"][:] = 0
        totals["slots"] = state.slots[oldest_first, :runs]
        if batch.supply:
            add_to_ledger(totals, self.network, batch.supply, steps_done)
        return totals

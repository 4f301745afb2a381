"""What a running model looks like now."""

import numpy as np

from scn_agents.simulation.agents.model import SupplyChainModel
from scn_agents.views.network.scene import Snapshot

_MARKED_STEPS = 8
_PARTS = {
    "transport-failure": "link",
    "link-closure": "link",
    "late-delivery": "link",
    "inventory-failure": "inventory",
    "communication-loss": "inventory",
    "supplier-outage": "supplier",
    "demand-surge": "customer",
    "demand-shift": "customer",
}


def snapshot(model: SupplyChainModel) -> Snapshot:
    struck = frozenset(
        (_PARTS[strike.kind], strike.site)
        for strike in model.strikes
        if model.has_happened(strike) and model.t <= strike.start + (strike.duration or _MARKED_STEPS)
    )
    sites = model.sites.values()
    express = [np.array(site.link.express_slots) for site in sites]
    return Snapshot(
        np.array([site.stock - site.backlog for site in sites]),
        [np.array(site.link.queue) + fast for site, fast in zip(sites, express, strict=True)],
        np.array([site.customer.order if site.customer else 0 for site in sites]),
        struck,
        tuple(lane.shipped for lane in model.lanes),
        express,
        np.array([site.running_totals.expired for site in sites]),
    )

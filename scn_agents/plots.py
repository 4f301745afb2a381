"""Every figure as a function that takes an `ax` and returns it. See docs/results.md."""

from scn_agents.views.figures.charts import (
    plot_apmae,
    plot_bullwhip,
    plot_capmae,
    plot_consensus_tracking,
    plot_cost,
    plot_cost_curve,
    plot_demand,
    plot_link_tradeoff,
    plot_mean_demand,
    plot_pmae,
    plot_recovery,
    plot_sweep,
    plot_tracking,
)
from scn_agents.views.figures.diagrams import plot_network, plot_reference_topology, plot_topology

__all__ = [
    "plot_apmae",
    "plot_bullwhip",
    "plot_capmae",
    "plot_consensus_tracking",
    "plot_cost",
    "plot_cost_curve",
    "plot_demand",
    "plot_link_tradeoff",
    "plot_mean_demand",
    "plot_network",
    "plot_pmae",
    "plot_recovery",
    "plot_reference_topology",
    "plot_sweep",
    "plot_topology",
    "plot_tracking",
]

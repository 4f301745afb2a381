"""From a scenario to a Design: state space, LMIs, certificates, strategies and the Coordinator."""

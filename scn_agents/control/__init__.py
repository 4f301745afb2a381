"""From a Network to a Design."""

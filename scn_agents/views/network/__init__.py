"""The picture of a network as plain shapes, which both the figures and the browser page draw."""

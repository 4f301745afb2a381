"""From a scenario and a Design to histories: random inputs, events, the Mesa model and the batch kernel."""

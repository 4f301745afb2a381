"""How rules order under shelf lives, uncertain lead times, express sources and suppliers' terms."""

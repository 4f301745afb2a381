"""Ways to forecast recorded demand, by the names that `forecast.method` takes. A new one is a file, and a line here."""

from collections.abc import Callable

from scn_agents.forecasting.protocol import Forecaster, Series
from scn_agents.forecasting.smoothing import Smoothing

METHODS: dict[str, Callable[[Series], Forecaster]] = {"smoothing": Smoothing}

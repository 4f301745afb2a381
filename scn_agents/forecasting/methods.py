"""Ways to forecast recorded demand, by the names that `forecast.method` takes. A new one is a file, and a line here."""

from collections.abc import Callable

from scn_agents.forecasting.learned import Learned
from scn_agents.forecasting.protocol import Forecaster, Series
from scn_agents.forecasting.runs import EachRun
from scn_agents.forecasting.smoothing.forecaster import Smoothing

METHODS: dict[str, Callable[[Series], Forecaster]] = {
    "smoothing": lambda series: EachRun(Smoothing(series)),
    "learned": lambda series: EachRun(Learned(series)),
}

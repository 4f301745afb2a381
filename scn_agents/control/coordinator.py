"""The Coordinator solves a strategy once and checks it. The Design holds every inventory's part."""

import contextlib
import threading
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from scn_agents import limits
from scn_agents.control.cache import Cache
from scn_agents.control.certificates import true_gamma_squared
from scn_agents.control.design import Design, marked_as_checked, uncertified, with_caveat
from scn_agents.control.linear_model import link_slots
from scn_agents.control.resources import Resources
from scn_agents.control.strategies import STRATEGIES, strategy_name
from scn_agents.errors import DesignError
from scn_agents.progress import Progress, reporting, silent
from scn_agents.scenario.scenario import Scenario, check_scenario

_DESIGNING = threading.Lock()
"""The solvers' options and the limit on BLAS threads belong to the whole process."""


class Coordinator:
    """Designs strategies for one scenario.

    `cache=False` leaves the disk alone. `jobs` limits the processes that solve trees side by side.
    """

    def __init__(
        self, scenario: Scenario, *, cache: bool = True, jobs: int | None = None, progress: Progress | bool = silent
    ) -> None:
        check_scenario(scenario)
        self.scenario = scenario
        jobs = None if jobs is None else limits.check_count("jobs", jobs, 1, limits.JOBS)
        self._resources = Resources(Cache(cache), jobs)
        self._progress = progress
        self._designs: dict[str, Design] = {}

    def design(self, strategy: str) -> Design:
        """The checked design. Raises DesignError if there is none."""
        strategy = strategy_name(strategy)
        if strategy not in self._designs:
            key = [strategy, self.scenario.flat.fingerprint, self.scenario.design.model_dump()]
            # One thread is faster on matrices this small, and gives the same digits on any number of cores.
            with _DESIGNING, threadpool_limits(1), reporting(self._progress) as progress:
                design = self._stored(key)
                if design is None:
                    design = self._solve(strategy, replace(self._resources, progress=progress))
                    self._resources.cache.put(key, design.model_dump(by_alias=True))
            self._designs[strategy] = marked_as_checked(design)
        return self._designs[strategy]

    def _stored(self, key: object) -> Design | None:
        if stored := self._resources.cache.get(key):
            with contextlib.suppress(ValueError, DesignError):
                design = Design.model_validate(stored)
                design.check()
                return design
        return None

    def _solve(self, strategy: str, resources: Resources) -> Design:
        try:
            design = STRATEGIES[strategy](self.scenario.flat, self.scenario.design, resources)
            if self.scenario.design.reverse_pipeline:
                design = _reversed(design)
            network = self.scenario.flat
            if design.chains[0].level is not None or any(plan.series is not None for plan in network.demands):
                design = design.made_for(network)
            design.check()
            true, note = true_gamma_squared(design)
        except np.linalg.LinAlgError as error:
            raise DesignError(
                f"The design is numerically singular ({error}). Try design weights nearer to their defaults."
            ) from None
        notes = (*design.notes, note) if note else design.notes
        return with_caveat(design.changed(true_gamma_squared=true, notes=notes), network)


def _reversed(design: Design) -> Design:
    chains = []
    for chain in design.chains:
        columns = np.arange(chain.gain.shape[1])
        for link in link_slots(chain.forest()):
            columns[link] = columns[link][::-1]
        chains.append(chain.changed(gain=chain.gain[:, columns]))
    design = design.changed(chains=tuple(chains))
    if design.certified_gamma_squared is None and design.chains[0].storage is None:
        return design
    return uncertified(
        design,
        "design.reverse_pipeline reversed the gains on each link's slots, which voids the certificate.",
    )
